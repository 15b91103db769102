//! The lines that convert a variable that is no array of numbers.

use std::path::Path;

use pairwave_core::error::{Result, refuse};

use super::variable::{Content, Inner, Variable};

/// A path in the single quotes of Python and MATLAB, within the double quotes of a shell.
pub fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\\', "/"))
}

/// Stacks the MATLAB cell array `c` as `H`, with the snapshots first. Entries of another size than the first are left out.
const STACK_IN_MATLAB: &str = "c = c(cellfun(@(h) isequal(size(h), size(c{1})), c)); n = ndims(c{1}); \
    H = permute(cat(n + 1, c{:}), [n + 1, 1:n]); save('channel.mat', 'H', '-v7')";

/// Refuses a variable that is no array of numbers. The error lacks its subject.
pub fn check_numeric(path: &Path, variable: &Variable) -> Result<()> {
    let file = quoted(path);
    let Variable { name, content, .. } = variable;
    let in_matlab = format!("s.{}", name.replace('/', "."));
    let in_python = format!("scipy.io.loadmat({file})['{}']", name.replace('/', "'][0, 0]['"));
    let (matlab, python, inner) = match content {
        Content::Numbers { .. } => return Ok(()),
        Content::Cells(Some(inner @ Inner { field: None, .. })) => {
            (in_matlab, format!("list({in_python}.ravel())"), inner)
        }
        Content::Cells(Some(inner @ Inner { field: Some(field), .. })) => (
            format!("cellfun(@(p) p.{field}, {in_matlab}(~cellfun(@isempty, {in_matlab})), 'UniformOutput', false)"),
            format!("[p['{field}'][0, 0] for p in {in_python}.ravel() if p.size]"),
            inner,
        ),
        Content::Structs(Some(inner @ Inner { field: Some(field), .. })) => {
            (format!("{{{in_matlab}.{field}}}"), format!("list({in_python}['{field}'].ravel())"), inner)
        }
        Content::References => refuse!(
            "is a cell array or a field of a struct array, which is not read; in MATLAB, stack its entries with\n    \
             s = load({file}); c = {}; if isstruct(c{{1}}), c = cellfun(@(p) p.csi, c, 'UniformOutput', false); end; \
             {STACK_IN_MATLAB}\nwhere csi is the field that holds the channel, if the cells are structs",
            cells_of_references(&in_matlab, name)
        ),
        Content::Pickled => refuse!(
            "holds pickled Python objects, which are not read. If you trust the file, and they are arrays of one shape, \
             stack them with\n    python3 -c \"import numpy; c = numpy.load({file}, allow_pickle=True){}; \
             numpy.save('channel.npy', numpy.stack(list(c.ravel())))\"",
            if name.is_empty() { String::new() } else { format!("['{name}']") }
        ),
        Content::Cells(_) | Content::Structs(_) => {
            refuse!("is a {content} with no complex array in its first entry; save the channel as one complex array")
        }
        Content::Other(what) => refuse!("holds {what}; save the channel as one complex array of up to 1 GiB"),
    };
    // The Linux 802.11n CSI Tool gives [tx, rx, 30 subcarriers].
    let axes = match inner.shape[..] {
        [1..=3, 1..=3, 30] => {
            "read that with channel.axes=snapshot,tx,rx,subcarrier, which is the order of an Intel 5300"
        }
        _ => "`pairwave inspect` then shows how its axes are read",
    };
    refuse!(
        "is a {content}, which is not read. Its first entry has a complex array of {:?}. Stack all of that shape, \
         in MATLAB or Octave with\n    s = load({file}); c = {matlab}; {STACK_IN_MATLAB}\nor in a shell with\n    \
         python3 -c \"import numpy, scipy.io; c = {python}; \
         numpy.save('channel.npy', numpy.stack([h for h in c if h.shape == c[0].shape]))\"\nand {axes}",
        inner.shape
    )
}

/// In a v7.3 file a cell array and a field of a struct array look alike. Braces make a cell array of the second.
fn cells_of_references(in_matlab: &str, name: &str) -> String {
    if name.contains('/') {
        format!("{{{in_matlab}}}; if iscell(c{{1}}), c = c{{1}}; end")
    } else {
        in_matlab.to_owned()
    }
}
