//! Problems in TOML and JSON.

use ndarray::Array2;
use serde::Serialize;
use slqmc_model::matrix::{from_rows, is_zero};

use super::cost_terms::terms_of;
use super::keys::{self, dotted};
use super::matrices::{Given, Matrices};
use super::tables::{explain, tables};
use super::tree::{Node, Value};
use crate::{Error, Noise, Problem, Result};

/// The problem that `root` describes.
pub(crate) fn read(root: &Node) -> Result<Problem> {
    let mut problem = Problem::default();
    let mut matrices = Matrices::default();
    let names = tables().map(|(name, _)| name);
    let found = keys::entries("", root, &names, |written| explain(written, &names))?;
    for (table, known) in tables() {
        let Some((_, node)) = found.iter().find(|(name, _)| *name == table) else { continue };
        problem.note_line(table.to_owned(), node.line);
        for (name, item) in keys::entries(table, node, known, |written| explain(written, known))? {
            let key = dotted(table, name);
            if matches!(table, "plant" | "cost") && name != "time" {
                matrices.0.push((name, given(&key, item)?));
            } else {
                let value = item.to_json(&key)?;
                problem.set(&key, value).map_err(|error: Error| error.at_line(item.line))?;
            }
            problem.note_line(key, item.line);
        }
    }
    problem.with_matrices(matrices)
}

fn items(node: &Node) -> Option<&[Node]> {
    match &node.value {
        Value::List(items) => Some(items),
        _ => None,
    }
}

/// A number, a flat list, a list of rows, or a list of matrices.
fn given(key: &str, node: &Node) -> Result<Given> {
    let Some(rows) = items(node) else { return Ok(Given::Flat(vec![entry(key, node, "")?])) };
    let holds_list = |node: &Node| items(node).is_some_and(|all| all.iter().any(is_list));
    if rows.iter().any(holds_list) {
        return rows.iter().map(|term| given(key, term)).collect::<Result<_>>().map(Given::List);
    }
    let numbers = |cells: &[Node], place: &str| -> Result<Vec<f64>> {
        let read = |(j, cell): (usize, &Node)| match number(cell) {
            Some(value) => Ok(value),
            None => entry(key, cell, &format!("{place} {} ", j + 1)),
        };
        cells.iter().enumerate().map(read).collect()
    };
    if !rows.iter().any(is_list) {
        return numbers(rows, "entry").map(Given::Flat);
    }
    let mut values: Vec<Vec<f64>> = Vec::new();
    for (row, i) in rows.iter().zip(1..) {
        let cells = items(row).ok_or_else(|| {
            row.refuse(key, format!("row {i} is {}; put each row in brackets", row.describe()))
        })?;
        values.push(numbers(cells, &format!("row {i}, column"))?);
    }
    from_rows(key, &values).map(Given::Matrix).map_err(|ragged| {
        let odd = values.iter().position(|row| row.len() != values[0].len());
        Error::from(ragged).at_line(rows[odd.unwrap_or(0)].line)
    })
}

fn is_list(node: &Node) -> bool {
    items(node).is_some()
}

fn number(node: &Node) -> Option<f64> {
    let value = match &node.value {
        Value::Integer(value) => *value as f64,
        Value::Real(value) => *value,
        Value::Text(text) => text.trim().parse().ok()?,
        _ => return None,
    };
    value.is_finite().then_some(value)
}

fn entry(key: &str, node: &Node, place: &str) -> Result<f64> {
    number(node).ok_or_else(|| {
        node.refuse(key, format!("{place}is {}; give a finite number", node.describe()))
    })
}

/// `problem` as TOML, in the shortest digits that read back to the same bits.
pub(crate) fn write(problem: &Problem) -> String {
    let mut sections = Vec::new();
    let time = problem.stated_time().map_or(String::new(), |time| format!("time = \"{time}\"\n"));
    if let Some(plant) = &problem.plant {
        let mut text = format!("[plant]\n{time}A = {}\nB = {}\n", rows(plant.a()), rows(plant.b()));
        let terms = |part: fn(&Noise) -> &Array2<f64>| match plant.noises() {
            [only] => rows(part(only)),
            all => list(all.iter().map(|noise| rows(part(noise)))),
        };
        if !plant.noises().is_empty() {
            text += &format!("C = {}\nD = {}\n", terms(Noise::c), terms(Noise::d));
        }
        if !plant.g().is_empty() {
            text += &format!("G = {}\n", rows(plant.g()));
        }
        if plant.disturbances() > 0 {
            text += &format!("Bw = {}\n", rows(plant.bw()));
        }
        if plant.noises().iter().any(|noise| !is_zero(noise.dw())) {
            text += &format!("Dw = {}\n", terms(Noise::dw));
        }
        sections.push(text);
    } else if !time.is_empty() {
        sections.push(format!("[plant]\n{time}"));
    }
    if let Some(cost) = &problem.cost {
        let mut text = format!("[cost]\nQ = {}\nR = {}\n", rows(cost.q()), rows(cost.r()));
        if !is_zero(cost.s()) {
            text += &format!("S = {}\n", rows(cost.s()));
        }
        text.extend(terms_of(cost).map(|(name, value)| format!("{name} = {value:?}\n")));
        sections.push(text);
    }
    sections.extend(section("experiment", &problem.experiment));
    sections.extend(section("solver", &problem.solver));
    sections.join("\n")
}

fn section<T: Serialize + Default + PartialEq>(name: &str, settings: &T) -> Option<String> {
    let table = std::collections::BTreeMap::from([(name, settings)]);
    (*settings != T::default())
        .then(|| toml::to_string(&table).expect("settings hold only numbers, names and lists"))
}

fn rows(matrix: &Array2<f64>) -> String {
    list(matrix.rows().into_iter().map(|row| format!("{:?}", row.to_vec())))
}

fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    if items.len() == 1 {
        return format!("[{}]", items.collect::<String>());
    }
    let lines = items.map(|item| format!("  {},\n", item.replace('\n', "\n  ")));
    format!("[\n{}]", lines.collect::<String>())
}
