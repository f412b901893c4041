//! A scratch folder to run the binary in, and checks on what it did.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use slqmc::ndarray::Array2;

pub const BINARY: &str = env!("CARGO_BIN_EXE_slqmc");
/// The paper's plant and cost.
pub const PAPER: &str = include_str!("../../../../examples/paper.toml");
/// Its exact solution, to twelve digits.
pub const PAPER_P: [[f64; 2]; 2] =
    [[0.271773333413, -0.042073909146], [-0.042073909146, 0.251305066525]];
pub const PAPER_K: [[f64; 2]; 1] = [[-0.012810014111, -0.000529464893]];

/// A temporary working directory.
pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder that holds these files.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// The names of all its files, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The binary, with arguments that are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        self.program(BINARY, arguments)
    }

    /// Any program, likewise.
    pub fn program(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        finish(start(self.command(arguments)))
    }

    /// Runs it under a `ulimit`, such as `-v 200000`.
    pub fn run_limited(&self, limit: &str, arguments: &str) -> Run {
        let mut shell = self.program("sh", "-c");
        shell.args([&format!("ulimit {limit}; exec \"$0\" {arguments}"), BINARY]);
        finish(start(shell))
    }

    /// The JSON of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --json")).succeeded().json()
    }
}

/// What one command did.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        self.ended(0, &[])
    }

    /// Checks the exit code, and that standard error holds each of these phrases.
    #[track_caller]
    pub fn ended(self, code: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no {phrase:?} in {self:#?}");
        }
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect("one JSON object")
    }
}

/// A JSON list of rows.
pub fn matrix(rows: &Value) -> Array2<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(rows.clone()).expect("a list of rows");
    Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat()).unwrap()
}

/// The relative error of a JSON matrix, in the Frobenius norm.
pub fn relative_error<const N: usize>(found: &Value, truth: &[[f64; N]]) -> f64 {
    let truth = Array2::from(truth.to_vec());
    ((matrix(found) - &truth).pow2().sum() / truth.pow2().sum()).sqrt()
}

/// A file under tests/fixtures.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The paper's problem, with these lines of `[experiment]`.
pub fn paper_with(experiment: &str) -> String {
    format!("{PAPER}\n[experiment]\n{experiment}\n")
}

/// The digest of a statistics file.
#[track_caller]
pub fn digest(folder: &Folder, file: &str) -> String {
    slqmc::Statistics::read(folder.path(file)).unwrap().digest()
}

/// Waits until a running command has saved more path-steps than `before`, and returns them.
pub fn await_checkpoint(file: &Path, before: u64) -> u64 {
    let patience = Instant::now() + Duration::from_secs(120);
    while Instant::now() < patience {
        match file.exists().then(|| slqmc::Statistics::read(file).unwrap().path_steps()) {
            Some(saved) if saved > before => return saved,
            _ => std::thread::sleep(Duration::from_millis(1)),
        }
    }
    panic!("no new checkpoint in {}", file.display())
}

/// Starts a command, and keeps its output for [`finish`].
pub fn start(mut command: Command) -> Child {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Sends a signal such as `TERM` to a child, and waits for its end.
pub fn interrupt(child: Child, signal: &str) -> Run {
    send(child.id(), signal);
    finish(child)
}

/// Waits for a child's end. One that hangs is killed, and fails the test.
pub fn finish(child: Child) -> Run {
    let (id, (sender, ended)) = (child.id(), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(child.wait_with_output()));
    let Ok(output) = ended.recv_timeout(Duration::from_secs(300)) else {
        send(id, "KILL");
        panic!("a command did not end")
    };
    output.unwrap().into()
}

fn send(process: u32, signal: &str) {
    let kill = format!("kill -s {signal} {process}");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}
