//! The variables of a file, and the choice of the one that is the channel.

use std::fmt::{self, Display};

use pairwave_core::internal::channel::Array;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::names;
use pairwave_core::{Error, Result};

/// Variables in a file, and levels of structs or groups, at most.
pub const MAX_VARIABLES: usize = 100_000;
pub const MAX_LEVELS: usize = 32;
/// Variables that a message lists.
const LISTED: usize = 12;

/// An open file of one format. Its errors lack their subject.
pub trait Container {
    /// The format's name.
    fn format(&self) -> &'static str;

    fn variables(&self) -> &[Variable];

    /// The values of a variable that holds [numbers](Content::Numbers).
    fn read(&mut self, index: usize) -> Result<Array>;
}

/// The error for a file that its format's reader has refused.
pub fn corrupt(reason: impl Display) -> Error {
    Error::input(format!("is truncated or corrupt ({}); copy or save it again", printable(&reason.to_string())))
}

/// Text from a file, fit for a terminal.
pub fn printable(text: &str) -> String {
    text.chars().take(200).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect()
}

/// The first complex array within a cell array or a struct array.
#[derive(Clone, Debug)]
pub struct Inner {
    /// The field that holds it, if the entries are structs.
    pub field: Option<String>,
    pub shape: Vec<u64>,
}

#[derive(Clone, Debug)]
pub enum Content {
    /// `number` is the type of a real number, or of each part of a complex one.
    Numbers {
        number: String,
        complex: bool,
    },
    Cells(Option<Inner>),
    Structs(Option<Inner>),
    /// A cell array of MATLAB v7.3, whose cells lie elsewhere in the file.
    References,
    Pickled,
    /// What it is, such as "text".
    Other(String),
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// With `/` after each struct or group. It is empty in a `.npy` file.
    pub name: String,
    pub shape: Vec<u64>,
    pub content: Content,
}

impl Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbers { number, complex: true } => write!(f, "complex {number}"),
            Self::Numbers { number, complex: false } => f.write_str(number),
            Self::Cells(Some(Inner { field: Some(_), .. })) => f.write_str("cell array of structs"),
            Self::Cells(_) | Self::References => f.write_str("cell array"),
            Self::Structs(_) => f.write_str("struct array"),
            Self::Pickled => f.write_str("pickled Python objects"),
            Self::Other(what) => f.write_str(what),
        }
    }
}

impl Variable {
    /// How much it looks like a channel, from 0 for not at all.
    fn likeness(&self) -> u8 {
        let has_values = self.shape.iter().all(|size| *size > 0) && self.shape.iter().any(|size| *size > 1);
        let ends_in_re_im = self.shape.len() > 1 && self.shape.last() == Some(&2);
        match self.content {
            Content::Numbers { complex: true, .. } if has_values => 5,
            Content::Cells(Some(_)) | Content::Structs(Some(_)) => 4,
            Content::Numbers { .. } if has_values && ends_in_re_im => 3,
            Content::References | Content::Pickled => 2,
            Content::Numbers { .. } if has_values => 1,
            _ => 0,
        }
    }
}

/// The indices of the variables that look most like a channel.
pub fn candidates(variables: &[Variable]) -> Vec<usize> {
    let best = variables.iter().map(Variable::likeness).max().unwrap_or(0).max(1);
    (0..variables.len()).filter(|index| variables.len() == 1 || variables[*index].likeness() == best).collect()
}

fn list<'a>(variables: impl ExactSizeIterator<Item = &'a Variable>) -> String {
    let more = variables.len().saturating_sub(LISTED);
    let entry = |variable: &Variable| format!("{} ({} {:?})", variable.name, variable.content, variable.shape);
    let listed = variables.take(LISTED).map(entry).collect::<Vec<_>>().join(", ");
    if more == 0 { listed } else { format!("{listed} and {more} more") }
}

/// The index of the variable that the user names, or else of the only one that can be a channel.
pub fn choose(variables: &[Variable], typed: Option<&str>) -> Result<usize> {
    if variables.is_empty() {
        refuse!("holds no variables; check the export");
    } else if let Some(typed) = typed {
        return named(variables, typed);
    }
    match &candidates(variables)[..] {
        [] => {
            refuse!("holds no array of numbers, only {}; save the channel as one complex array", list(variables.iter()))
        }
        [only] => Ok(*only),
        several => refuse!(
            "holds several arrays that could be the channel: {}; name one, such as channel.variable={}",
            list(several.iter().map(|index| &variables[*index])),
            variables[several[0]].name
        ),
    }
}

/// MATLAB's `scene.chan` stands for `scene/chan`, and so does `chan` if no other name ends so.
fn named(variables: &[Variable], typed: &str) -> Result<usize> {
    let typed = typed.trim().trim_start_matches('/');
    let path = typed.replace('.', "/");
    let ending = format!("/{path}");
    let exactly = |name: &str| variables.iter().position(|variable| variable.name == name);
    let by_ending: Vec<usize> =
        (0..variables.len()).filter(|index| variables[*index].name.ends_with(&ending)).collect();
    if let Some(index) = exactly(typed).or_else(|| exactly(&path)).or((by_ending.len() == 1).then(|| by_ending[0])) {
        return Ok(index);
    } else if variables[0].name.is_empty() {
        refuse!("is a .npy file, whose one array has no name; leave channel.variable out");
    }
    let known: Vec<&str> = variables.iter().map(|variable| variable.name.as_str()).collect();
    let suggestion = names::nearest(typed, &known).map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
    refuse!("has no array for channel.variable = {typed:?}; {suggestion}It holds {}", list(variables.iter()))
}
