//! Problems in `.mat` and `.npz` files.

use std::io;
use std::path::Path;

use ndarray::{ArrayD, Axis, Ix2};
use slqmc_io::arrays::{self, Content, Format, Request};
use slqmc_io::text::{Input, listed};

use super::matrices::{Given, MAX_PROBLEM_VALUES, Matrices, PLANT_KEYS};
use super::workspace::{self, DOUBTFUL};
use crate::memory::threads;
use crate::{Error, Invalid, Problem, Result};

/// The names that always belong to the problem, but for an S that is a result.
const CERTAIN: [&str; 8] = ["A", "B", "C", "D", "G", "Q", "R", "S"];

/// The problem in a file's variables.
pub(crate) fn read(input: Input, format: Format, path: &Path) -> Result<Problem> {
    let unreadable = |error: io::Error| Error::io("read", path, &error);
    let wanted = |name: &str| {
        CERTAIN.iter().any(|key| key.eq_ignore_ascii_case(name)) || DOUBTFUL.contains(&name)
    };
    let request = Request { wanted: &wanted, most_values: Some(MAX_PROBLEM_VALUES) };
    let scipy = arrays::written_by_scipy(&input.head);
    let variables = arrays::read(input, format, request).map_err(unreadable)?;

    // Beside capitals, a workspace's `d` or `s` is some other variable.
    let capitals = variables.iter().any(|(name, _)| CERTAIN.contains(&name.as_str()));
    let (mut matrices, mut stacks, mut ignored) = (Matrices::default(), Vec::new(), Vec::new());
    let (mut problem, mut doubtful) = (Problem::default(), Matrices::default());
    for (name, content) in variables {
        if let Some(&key) = DOUBTFUL.iter().find(|key| **key == name) {
            match content {
                Content::Word(word) if key == "time" && problem.set(key, &*word).is_ok() => {
                    problem.note(format!("time is taken as the plant's kind of time, {word}"));
                }
                content => match numbers(content, format).map_err(unreadable)? {
                    Some(given) => doubtful.0.push((key, given)),
                    None => ignored.push(name),
                },
            }
            continue;
        }
        let spelt = if capitals { name.clone() } else { name.to_uppercase() };
        let Some(&key) = CERTAIN.iter().find(|key| **key == spelt) else {
            ignored.push(name);
            continue;
        };
        let refuse = |reason: &str| Error::from(Invalid::new(full_key(key), reason));
        let matrix = |array: ArrayD<f64>| {
            as_given(array, format).ok_or_else(|| refuse("has too many dimensions; give a matrix"))
        };
        match content {
            Content::Numbers(array) => match array.load().map_err(unreadable)? {
                stack if stack.ndim() == 3 && matches!(key, "C" | "D") => stacks.push((key, stack)),
                array => matrices.0.push((key, matrix(array)?)),
            },
            Content::Cells(cells) => {
                let terms = cells.into_iter().map(|cell| matrix(cell.load().map_err(unreadable)?));
                matrices.0.push((key, Given::List(terms.collect::<Result<_>>()?)));
            }
            Content::Word(_) => return Err(refuse("is text; give a real matrix")),
            Content::Other(what) => return Err(refuse(&format!("is {what}; give a real matrix"))),
        }
    }
    if matrices.0.is_empty() {
        return Err(Error::bad_input(format!(
            "has no variables named A, B, Q and R; it holds {}{}",
            listed(&ignored),
            format.struct_hint()
        )));
    }
    let axis = stacking_axis(&matrices, &stacks, format, scipy)?;
    for (key, stack) in stacks {
        let terms = stack.axis_iter(axis).filter_map(|term| as_given(term.to_owned(), format));
        matrices.0.push((key, Given::List(terms.collect())));
    }
    // Telling a result from a weight takes a few products.
    threads::reserve(1)?;
    let verdict = workspace::sift(&mut matrices, doubtful);
    verdict.notes.into_iter().for_each(|note| problem.note(note));
    ignored.extend(verdict.left_out);
    if !ignored.is_empty() {
        problem
            .note(format!("only the problem's own variables are read, not {}", listed(&ignored)));
    }
    problem.with_matrices(matrices)
}

/// A matrix or a list of them, if that is what a variable holds. A stack lists along its usual axis.
fn numbers(content: Content, format: Format) -> io::Result<Option<Given>> {
    let list = |terms: Vec<ArrayD<f64>>| {
        terms.into_iter().map(|term| as_given(term, format)).collect::<Option<_>>().map(Given::List)
    };
    Ok(match content {
        Content::Numbers(array) => match array.load()? {
            stack if stack.ndim() == 3 => {
                let axis = Axis(if format == Format::Mat { 2 } else { 0 });
                list(stack.axis_iter(axis).map(|term| term.to_owned()).collect())
            }
            array => as_given(array, format),
        },
        Content::Cells(cells) => {
            list(cells.into_iter().map(|cell| cell.load()).collect::<io::Result<_>>()?)
        }
        _ => None,
    })
}

fn full_key(name: &str) -> String {
    format!("{}.{name}", if PLANT_KEYS.contains(&name) { "plant" } else { "cost" })
}

fn as_given(array: ArrayD<f64>, format: Format) -> Option<Given> {
    match array.shape() {
        [] | [_] => Some(Given::Flat(array.into_iter().collect())),
        // A .mat file has no vectors: SciPy saves each as a row.
        [1, _] if format == Format::Mat => Some(Given::Flat(array.into_iter().collect())),
        _ => array.into_dimensionality::<Ix2>().ok().map(Given::Matrix),
    }
}

/// The axis that counts Brownian motions: NumPy's users stack on the first, MATLAB's on the last.
fn stacking_axis(
    matrices: &Matrices,
    stacks: &[(&str, ArrayD<f64>)],
    format: Format,
    scipy: bool,
) -> Result<Axis> {
    let size = |name| matrices.get(name).map_or(0, Given::entries);
    let n = size("A").isqrt();
    let m = size("B") / n.max(1);
    let fits = |from: usize| {
        let term = |key| [n, if key == "C" { n } else { m }];
        stacks.iter().all(|(key, stack)| stack.shape()[from..from + 2] == term(*key))
    };
    match (fits(1), fits(0), stacks.first()) {
        (true, false, _) => Ok(Axis(0)),
        (false, true, _) => Ok(Axis(2)),
        (true, true, Some((key, _))) if scipy && n > 1 => {
            let reason = "could list its Brownian motions along its first axis or its last; save \
                          it as a cell array (dtype=object), or use a .npz file";
            Err(Invalid::new(full_key(key), reason).into())
        }
        _ => Ok(Axis(if format == Format::Mat { 2 } else { 0 })),
    }
}
