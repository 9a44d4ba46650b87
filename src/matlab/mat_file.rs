//! `.mat` files of versions 5 to 7.

use std::path::Path;

use indexmap::IndexMap;
use matrw::{MatVariable, MatlabType};

use super::value::Value;
use crate::error::{Error, Result};
use crate::linalg::Dense;
use crate::text::{guarded, read_bytes};

/// Its matrices, strings and lists of strings. Anything else is there, but unknown.
pub fn read_mat(path: &Path) -> Result<IndexMap<String, Value>> {
    let bytes = read_bytes(path)?;
    let unreadable = || {
        Error::input(format!("cannot read {} as a MATLAB file", path.display()))
            .note("save it again with: save('-v7', 'name.mat')")
    };
    let file = guarded(|| matrw::load_matfile_from_u8(&bytes).ok()).flatten().ok_or_else(unreadable)?;
    let unknown = |name| Value::Unknown(0, format!("`{name}` is not a matrix of real numbers"));
    Ok(file.iter().map(|(name, variable)| (name.clone(), convert(variable).unwrap_or_else(|| unknown(name)))).collect())
}

fn convert(variable: &MatVariable) -> Option<Value> {
    let array = match variable {
        MatVariable::NumericArray(array) if array.value_cmp.is_none() => array,
        MatVariable::CellArray(cells) => {
            let name = |cell| if let Value::Text(name) = convert(cell)? { Some(name) } else { None };
            return cells.value.iter().map(name).collect::<Option<_>>().map(Value::Names);
        }
        _ => return None,
    };
    let &[rows, cols] = &array.dim[..] else { return None };
    macro_rules! numbers {
        ($($kind:ident),*) => {
            match &array.value {
                $(MatlabType::$kind(values) => values.iter().map(|&value| value as f64).collect(),)*
                MatlabType::F64(values) => values.clone(),
                MatlabType::BOOL(values) => values.iter().map(|&value| f64::from(value)).collect(),
                MatlabType::UTF8(letters) | MatlabType::UTF16(letters) if rows <= letters.len() => {
                    let mut lines: Vec<String> = (0..rows).map(|row| letters[row..].iter().step_by(rows).collect::<String>().trim_end().to_owned()).collect();
                    return Some(if rows == 1 { Value::Text(lines.remove(0)) } else { Value::Names(lines) });
                }
                _ => return None,
            }
        };
    }
    let values: Vec<f64> = numbers!(U8, I8, U16, I16, U32, I32, U64, I64, F32);
    (Some(values.len()) == rows.checked_mul(cols)).then(|| Value::Numbers(Dense::from_vec(rows, cols, values)))
}
