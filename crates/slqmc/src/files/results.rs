//! Solutions as files that NumPy and MATLAB load.

use std::path::Path;

use serde_json::Value as Json;
use slqmc_io::arrays::{self, Format, Saved};
use slqmc_io::write_atomically;
use slqmc_model::matrix::from_rows;

use crate::{Error, Result, Solution};

const FORMAT_VERSION: f64 = 1.0;

impl Solution {
    /// Saves the fields of the JSON form as a `.npz` or a `.mat` file, by the name's ending.
    ///
    /// The file appears whole or not at all. Without `overwrite`, an existing file is an error.
    pub fn save(&self, file: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let file = file.as_ref();
        let format = match file.extension().map(|end| end.to_ascii_lowercase()) {
            Some(end) if end == "npz" => Format::Npz,
            Some(end) if end == "mat" => Format::Mat,
            _ => {
                return Err(Error::bad_input("give a name that ends in .npz or .mat").in_file(file));
            }
        };
        let mut variables = vec![
            ("format_version".to_owned(), Saved::Number(FORMAT_VERSION)),
            ("convention".to_owned(), Saved::Text("u = K x".to_owned())),
        ];
        flatten("", serde_json::json!(self), &mut variables);
        write_atomically(file, overwrite, |out| arrays::write(format, &variables, out))
            .map_err(|error| Error::io("write", file, &error))
    }
}

/// Adds `value` as `name`. An object's fields become `name_field`, and a null is left out.
fn flatten(name: &str, value: Json, variables: &mut Vec<(String, Saved)>) {
    let saved = match value {
        Json::Null => return,
        Json::Object(_) if name == "provenance" => Saved::Text(value.to_string()),
        Json::Object(fields) => {
            let prefix = if name.is_empty() { String::new() } else { format!("{name}_") };
            fields
                .into_iter()
                .for_each(|(key, value)| flatten(&(prefix.clone() + &key), value, variables));
            return;
        }
        Json::Bool(truth) => Saved::Number(truth.into()),
        Json::Number(_) => Saved::Number(number(&value)),
        Json::String(text) => Saved::Text(text),
        Json::Array(items) if items.iter().all(Json::is_string) => {
            Saved::Text(items.iter().filter_map(Json::as_str).collect::<Vec<_>>().join("\n"))
        }
        Json::Array(rows) => {
            // A list of numbers is a column, and a list of matrices has a row for each.
            let rows: Vec<Vec<f64>> = rows.iter().map(numbers).collect();
            Saved::Matrix(from_rows(name, &rows).expect("a solution's lists are texts or matrices"))
        }
    };
    variables.push((name.to_owned(), saved));
}

fn numbers(value: &Json) -> Vec<f64> {
    match value {
        Json::Array(items) => items.iter().flat_map(numbers).collect(),
        _ => vec![number(value)],
    }
}

fn number(value: &Json) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}
