//! Study files, in TOML and JSON.

use std::path::Path;

use slqmc_io::text::{Input, Text, quoted, tidy};

use super::request::{Change, Level, Study, SweptKey, text_of};
use crate::files::keys::{self, dotted, unknown_key};
use crate::files::tables;
use crate::files::tree::{Node, Value};
use crate::{Problem, Result};

const KEYS: &[&str] = &["problem", "replications", "sweep", "title", "experiment", "solver"];
/// The keys of `[sweep]` that name no single setting.
const GROUPS: &[&str] = &["problem", "experiment", "solver"];

impl Study {
    /// Reads a TOML or JSON study file, and the problem files that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let Text { text, is_guessed } = Input::open(path)?.into_text(path)?;
        let root = Node::from_text(&text, path)?;
        let study = read(&root, path.parent().unwrap_or(Path::new("")));
        let warning = (is_guessed && !root.is_ascii()).then(|| {
            format!(
                "{} is not UTF-8, so its title and names were read as Windows-1252, and may be \
                 garbled; save it as UTF-8",
                path.display()
            )
        });
        Ok(Self {
            file: Some(path.to_owned()),
            warning,
            ..study.map_err(|error| error.in_file(path))?
        })
    }

    /// Reads the text of a TOML study file. Its problem files are relative to `folder`.
    pub fn from_toml(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        read(&Node::from_toml(&tidy(text))?, folder.as_ref())
    }
}

/// The study that `root` describes. Its problem files are relative to `folder`.
fn read(root: &Node, folder: &Path) -> Result<Study> {
    let mut study = Study::of(Vec::new());
    let found = keys::entries("", root, KEYS, explain)?;
    for &(key, node) in &found {
        match key {
            "problem" => drop(add_problem(&mut study, "problem", node, folder)?),
            "replications" => {
                let counted = study.replications(count(key, node)?);
                study = counted.map_err(|error| error.at_line(node.line))?;
            }
            "title" => study.title = Some(text(key, node)?.to_owned()),
            "sweep" => {}
            table => study.fixed.extend(changes(table, table_of(table, node)?.iter())?),
        }
    }
    if let Some((_, sweep)) = found.iter().find(|(key, _)| *key == "sweep") {
        for (written, node) in table_of("sweep", sweep)? {
            add_sweep(&mut study, written, node, folder)?;
        }
    }
    if study.problems.is_empty() {
        let reason = "is missing; name the problem file, as in problem = \"paper.toml\"";
        return Err(crate::Invalid::new("problem", reason).into());
    }
    Ok(study)
}

fn explain(written: &str) -> String {
    if keys::find(written, &["plant", "cost"]).is_some() {
        "belongs in a problem file; a study file names that, as in problem = \"paper.toml\"".into()
    } else if Problem::setting(written).is_ok() {
        "belongs in the [sweep] table, or in [experiment] or [solver]; move it there".into()
    } else {
        unknown_key(written, KEYS)
    }
}

fn add_sweep(study: &mut Study, written: &str, node: &Node, folder: &Path) -> Result<()> {
    let name = dotted("sweep", written);
    let (key, levels) = match (keys::find(written, GROUPS), &node.value) {
        (Some("problem"), _) if !study.problems.is_empty() => {
            return Err(node.refuse(&name, "is given twice; keep one"));
        }
        (Some(key @ "problem"), _) => {
            let level = |item| add_problem(study, &name, item, folder);
            (key, values(node).iter().map(level).collect::<Result<_>>()?)
        }
        // TOML reads `solver.method = […]` as a table.
        (Some(table), Value::Table(inner)) => {
            for (key, node) in inner {
                add_sweep(study, &dotted(table, key), node, folder)?;
            }
            return Ok(());
        }
        (Some(table), _) => {
            (table, values(node).iter().map(|item| case(table, item)).collect::<Result<_>>()?)
        }
        (None, _) if keys::find(written, &["replications", "title"]).is_some() => {
            return Err(node.refuse(&name, "cannot be swept; move it above the first table"));
        }
        (None, _) => {
            let (_, key) = Problem::setting(written).map_err(|error| error.at_line(node.line))?;
            let level = |item: &Node| Change::new(key, item.to_json(&name)?, Some(item.line));
            let levels = values(node).iter().map(|item| level(item).map(Level::from));
            (key, levels.collect::<Result<_>>()?)
        }
    };
    study.add_axis(SweptKey { key, levels }).map_err(|error| error.at_line(node.line))
}

/// Keys that vary together, under an optional `name`.
fn case(table: &str, node: &Node) -> Result<Level> {
    let place = dotted("sweep", table);
    let is_name = |(key, _): &&(String, Node)| keys::find(key, &["name"]).is_some();
    let entries = table_of(&place, node)?;
    let changes = changes(table, entries.iter().filter(|entry| !is_name(entry)))?;
    let label = match entries.iter().find(is_name) {
        Some((_, name)) => text(&dotted(&place, "name"), name)?.to_owned(),
        None if changes.is_empty() => "default".to_owned(),
        None => {
            let show = |change: &Change| format!("{} = {}", change.key, text_of(&change.value));
            changes.iter().map(show).collect::<Vec<_>>().join(", ")
        }
    };
    Ok(Level { label: label.into(), problem: None, changes })
}

/// The values that `entries` give to the keys of `table`.
fn changes<'a>(
    table: &str,
    entries: impl Iterator<Item = &'a (String, Node)>,
) -> Result<Vec<Change>> {
    let mut tables = tables::tables().into_iter();
    let known = tables.find(|(name, _)| *name == table).map_or(&[][..], |(_, keys)| keys);
    let node = Node { line: 1, value: Value::Table(entries.cloned().collect()) };
    let found = keys::entries(table, &node, known, |key| tables::explain(key, known))?;
    let change = |(key, item): (&str, &Node)| {
        Change::new(key, item.to_json(&dotted(table, key))?, Some(item.line))
    };
    found.into_iter().map(change).collect()
}

fn add_problem(study: &mut Study, key: &str, node: &Node, folder: &Path) -> Result<Level> {
    let name = text(key, node)?.trim();
    let path = folder.join(name);
    if !path.exists() || path.is_dir() {
        let tried = quoted(&path.to_string_lossy());
        let reason = format!("there is no file {tried}; give its path, relative to the study file");
        return Err(node.refuse(key, reason));
    }
    study.problems.push((name.to_owned(), Problem::read(path)?));
    Ok(Level { label: name.into(), problem: Some(study.problems.len() - 1), changes: Vec::new() })
}

/// The items of a list. Anything else is a list of one.
fn values(node: &Node) -> &[Node] {
    match &node.value {
        Value::List(items) => items,
        _ => std::slice::from_ref(node),
    }
}

fn table_of<'a>(key: &str, node: &'a Node) -> Result<&'a [(String, Node)]> {
    match &node.value {
        Value::Table(entries) => Ok(entries),
        _ => Err(node.refuse(key, format!("is {}; give a table of keys", node.describe()))),
    }
}

fn text<'a>(key: &str, node: &'a Node) -> Result<&'a str> {
    match &node.value {
        Value::Text(text) => Ok(text),
        _ => Err(node.refuse(key, format!("is {}; give text in quotes", node.describe()))),
    }
}

fn count(key: &str, node: &Node) -> Result<u64> {
    let number = match &node.value {
        Value::Integer(value) => Some(*value as f64),
        Value::Real(value) => Some(*value),
        Value::Text(text) => text.trim().parse().ok(),
        _ => None,
    };
    let whole = number.filter(|number| number.fract() == 0.0 && *number >= 0.0);
    let refuse = || node.refuse(key, format!("is {}; give a whole number from 1", node.describe()));
    whole.map(|number| number as u64).ok_or_else(refuse)
}
