//! Headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::Folder;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --disable-dev-shm-usage \
    --remote-debugging-pipe --user-data-dir=profile";

/// The texts of each plot, and those that leave it or run into another.
const INSPECT: &str = "({
    title: document.title,
    heading: document.querySelector('h1')?.textContent,
    text: document.body?.innerText,
    intruders: document.querySelectorAll('script, img, parsererror').length,
    plots: [...document.querySelectorAll('svg')].map(svg => {
        const texts = [...svg.querySelectorAll('text')], frame = svg.getBoundingClientRect();
        const boxes = texts.map(text => text.getBoundingClientRect());
        const within = a => a.left >= frame.left && a.right <= frame.right && a.bottom <= frame.bottom;
        const meet = (a, b) => a != b && a.left < b.right && b.left < a.right
            && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
        const words = texts.map(text => text.textContent.trim());
        const crowded = words.filter((_, i) => !within(boxes[i]) || boxes.some(b => meet(boxes[i], b)));
        return { words, crowded };
    }),
})";

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Value,
    events: Vec<Value>,
}

impl Browser {
    fn find() -> Option<PathBuf> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let names = ["chromium", "chromium-browser", "google-chrome"];
        let mut found = std::env::split_paths(&path).flat_map(|at| names.map(|name| at.join(name)));
        std::env::var_os("CHROMIUM")
            .map(PathBuf::from)
            .or_else(|| found.find(|file| file.is_file()))
    }

    /// `None` skips a test where there is no Chromium, unless `SLQMC_REQUIRE_TOOLS` is set.
    pub fn open(folder: &Folder) -> Option<Self> {
        let program = Self::find();
        if program.is_none() {
            let cause = "no Chromium on PATH; install it, or name it in CHROMIUM";
            assert!(std::env::var_os("SLQMC_REQUIRE_TOOLS").is_none(), "{cause}");
            // Past the test harness, which would hide it.
            let _ = writeln!(std::io::stderr(), "skipped the test of a report: {cause}");
        }
        Some(Self::start(&program?, folder))
    }

    fn start(program: &Path, folder: &Folder) -> Self {
        // Chromium listens on descriptor 3 and answers on 4. It has no sandbox for root.
        let script = r#"[ "$(id -u)" = 0 ] && set -- "$@" --no-sandbox
            exec timeout 300 "$@" 3<&0 4>&1 >&2"#;
        let mut command = folder.program("sh", "-c");
        command.args([script, "sh"]).arg(program).args(FLAGS.split_whitespace());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = command.spawn().unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Self { process, replies, session: Value::Null, events: Vec::new() };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Page", "Network", "Log", "Runtime"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    fn receive(&mut self) -> Value {
        let mut message = Vec::new();
        self.replies.read_until(0, &mut message).unwrap();
        assert_eq!(message.pop(), Some(0), "Chromium has ended");
        serde_json::from_slice(&message).unwrap()
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({ "id": 1, "method": method, "params": params });
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{request}\0").unwrap();
        loop {
            let mut message = self.receive();
            if message["id"] == 1 {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    /// What the loaded page holds, and its errors and its requests for anything but itself.
    pub fn load(&mut self, file: &Path) -> (Value, Vec<Value>) {
        const LOADED: &str = "new Promise(done => document.readyState == 'complete' \
                              ? done() : addEventListener('load', done))";
        self.events.clear();
        let visit =
            self.call("Page.navigate", json!({ "url": format!("file://{}", file.display()) }));
        let is_commit = |event: &Value| event["params"]["frame"]["loaderId"] == visit["loaderId"];
        while !self.events.iter().any(is_commit) {
            let event = self.receive();
            self.events.push(event);
        }
        let expression = format!("{LOADED}.then(() => {INSPECT})");
        let inspect =
            json!({ "expression": expression, "awaitPromise": true, "returnByValue": true });
        let page = self.call("Runtime.evaluate", inspect)["result"]["value"].take();
        let is_fault = |event: &Value| match event["method"].as_str().unwrap() {
            "Network.requestWillBeSent" => event["params"]["requestId"] != visit["loaderId"],
            "Log.entryAdded" | "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" => true,
            _ => false,
        };
        (page, self.events.drain(..).filter(is_fault).collect())
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It shuts down when its pipe closes.
        drop(self.process.stdin.take());
        let _ = self.process.wait();
    }
}
