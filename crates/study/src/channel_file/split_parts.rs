//! Complex arrays that a file holds as two real ones, such as `H_re` and `H_im`.

use std::collections::HashMap;

use pairwave_core::Result;
use pairwave_core::internal::channel::{Array, PART_NAMES, check_size};

use super::variable::{Container, Content, Variable};

/// A file's own variables, and after them a complex one for each such pair.
pub struct Joined {
    file: Box<dyn Container>,
    variables: Vec<Variable>,
    /// The indices of the real and the imaginary part of each added variable.
    pairs: Vec<[usize; 2]>,
}

/// The names that the imaginary part may have if `name` is a real part's. All are in lower case.
fn partners(name: &str) -> impl Iterator<Item = String> {
    let (group, leaf) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
    PART_NAMES.iter().flat_map(move |[re, im]| {
        let by_end = leaf.strip_suffix(re).map(|stem| format!("{group}{stem}{im}"));
        let by_start = leaf.strip_prefix(re).map(|stem| format!("{group}{im}{stem}"));
        by_end.into_iter().chain(by_start)
    })
}

impl Joined {
    pub fn new(file: Box<dyn Container>) -> Self {
        let own = file.variables();
        let is_real = |index: &usize| matches!(own[*index].content, Content::Numbers { complex: false, .. });
        let real: HashMap<String, usize> =
            (0..own.len()).filter(is_real).map(|index| (own[index].name.to_lowercase(), index)).collect();
        let mut variables = own.to_vec();
        let mut pairs = Vec::new();
        for (re, Variable { name, shape, content }) in own.iter().enumerate() {
            let Content::Numbers { number, complex: false } = content else { continue };
            let fits = |im: &usize| own[*im].shape == *shape;
            let Some(im) = partners(&name.to_lowercase()).filter_map(|name| real.get(&name).copied()).find(fits) else {
                continue;
            };
            let content = Content::Numbers { number: number.clone(), complex: true };
            variables.push(Variable { name: format!("{name}+{}", own[im].name), shape: shape.clone(), content });
            pairs.push([re, im]);
        }
        Self { file, variables, pairs }
    }
}

impl Container for Joined {
    fn format(&self) -> &'static str {
        self.file.format()
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn read(&mut self, index: usize) -> Result<Array> {
        let Some(pair) = index.checked_sub(self.file.variables().len()) else { return self.file.read(index) };
        let [re, im] = self.pairs[pair];
        check_size(&self.variables[index].shape, true)?;
        self.file.read(re)?.with_imaginary(self.file.read(im)?)
    }
}
