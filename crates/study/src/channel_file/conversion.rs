//! The lines that convert a variable that is no array of numbers.

use std::path::{Path, PathBuf};

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

use super::variable::{Content, Inner, Variable};

/// A path as a Python string, within the double quotes of a shell.
pub fn in_python(path: &Path) -> String {
    let escape = |c: char| if "'\"$`!\\".contains(c) { format!("\\x{:02x}", u32::from(c)) } else { c.to_string() };
    format!("'{}'", path.display().to_string().chars().map(escape).collect::<String>())
}

pub fn in_matlab(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', "''"))
}

/// Where a conversion of `path` saves its result: a name in the current folder that no file has yet.
pub fn converted(path: &Path, extension: &str) -> PathBuf {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let name = |number: &str| PathBuf::from(format!("{stem}_converted{number}.{extension}"));
    let numbered = (2..1000).map(|number| name(&format!("_{number}")));
    [name("")].into_iter().chain(numbered).find(|name| !name.exists()).unwrap_or_else(|| name("_again"))
}

/// Each stacks the arrays `c` with the snapshots first. Only those of the most common size are kept.
const STACK_IN_MATLAB: &str = "m = cellfun(@numel, c); c = c(m == mode(m(m > 0))); n = ndims(c{1}); \
    H = permute(cat(n + 1, c{:}), [n + 1, 1:n])";
const STACK_IN_PYTHON: &str =
    "n = [h.shape for h in c if h.size]; m = max(set(n), key=n.count); H = [h for h in c if h.shape == m]";

/// Refuses a variable that is no array of numbers. The error says what is wrong, and the caller adds the name.
pub fn check_numeric(path: &Path, variable: &Variable) -> Result<()> {
    let file = in_python(path);
    let Variable { name, content, .. } = variable;
    let [npy, npz] = ["npy", "npz"].map(|extension| in_python(&converted(path, extension)));
    let save_in_matlab = format!("save({}, 'H', '-v7')", in_matlab(&converted(path, "mat")));
    let loaded = format!("s.{}", name.replace('/', "."));
    let by_scipy = format!("scipy.io.loadmat({file})['{}']", name.replace('/', "'][0, 0]['"));
    let fields_in_matlab =
        |field: &str| format!("c = cellfun(@(p) p.{field}, c(~cellfun(@isempty, c)), 'UniformOutput', false)");
    // Each leaves the entries in `c`.
    let (matlab, python) = match content {
        Content::Numbers { .. } => return Ok(()),
        Content::Cells(Some(Inner { field: None, .. })) => {
            (format!("c = {loaded}"), format!("import numpy, scipy.io; c = {by_scipy}.ravel()"))
        }
        Content::Cells(Some(Inner { field: Some(field), .. })) => (
            format!("c = {loaded}; {}", fields_in_matlab(field)),
            format!("import numpy, scipy.io; c = [p['{field}'][0, 0] for p in {by_scipy}.ravel() if p.size]"),
        ),
        Content::Structs(Some(Inner { field: Some(field), .. })) => {
            (format!("c = {{{loaded}.{field}}}"), format!("import numpy, scipy.io; c = {by_scipy}['{field}'].ravel()"))
        }
        // In a v7.3 file, a cell array and a field of a struct array look alike.
        Content::References => (
            format!(
                "c = {{{loaded}}}; if iscell(c{{1}}), c = c{{1}}; end; if any(cellfun(@isstruct, c(:))), {}; end",
                fields_in_matlab("csi")
            ),
            format!(
                "import h5py, numpy; f = h5py.File({file}); c = [f[r] for r in f['{name}'][()].ravel()]; \
                 c = [p['csi'] if isinstance(p, h5py.Group) else p for p in c]; \
                 c = [(p['real'] + 1j * p['imag']).T for p in c if p.dtype.names]"
            ),
        ),
        Content::Pickled => refuse!(
            "holds pickled Python objects, which are not read. If you trust the file, and they are a dictionary or arrays of \
             one shape, convert it with\n    python3 -c \"import numpy; c = list(numpy.load({file}, allow_pickle=True){}.ravel()); \
             numpy.savez({npz}, **(c[0] if isinstance(c[0], dict) else dict(H=numpy.stack(c))))\"",
            if name.is_empty() { String::new() } else { format!("['{name}']") }
        ),
        Content::Cells(_) | Content::Structs(_) => refuse!(
            "is a {content} whose first entry has no complex array of its own, which is not read; in MATLAB, gather the \
             channels in a cell array c, and stack them with\n    {STACK_IN_MATLAB}; {save_in_matlab}"
        ),
        Content::Other(what) => refuse!("holds {what}; save the channel as one complex array of up to 1 GiB"),
    };
    let then = match content {
        // The Linux 802.11n CSI Tool gives [tx, rx, 30 subcarriers].
        Content::Cells(Some(inner)) | Content::Structs(Some(inner))
            if matches!(inner.shape[..], [1..=3, 1..=3, 30]) =>
        {
            "and read that with channel.axes=snapshot,tx,rx,subcarrier, which is the order of an Intel 5300"
        }
        Content::References => "where csi is the field that holds the channel, if the entries are structs",
        _ => "and `pairwave inspect` then shows how its axes are read",
    };
    refuse!(
        "is a {content}, which is not read. Stack its entries of the most common shape, in MATLAB with\n    \
         s = load({}); {matlab}; {STACK_IN_MATLAB}; {save_in_matlab}\nor in a shell with\n    \
         python3 -c \"{python}; {STACK_IN_PYTHON}; numpy.save({npy}, H)\"\n{then}",
        in_matlab(path)
    )
}
