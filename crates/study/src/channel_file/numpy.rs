//! NumPy's `.npy`, and `.npz`, which is a ZIP archive of those.

use std::fs::File;
use std::io::{BufReader, Read};

use pairwave_core::Result;
use pairwave_core::internal::channel::{Array, MAX_BYTES, NpyElement, NpyHeader};
use pairwave_core::internal::errors::refuse;
use zip::ZipArchive;

use super::unpacking::{self, UNCHECKED_BYTES};
use super::variable::{Container, Content, MAX_VARIABLES, Variable, corrupt, printable};

fn variable(name: &str, header: &NpyHeader) -> Variable {
    let content = match &header.element {
        NpyElement::Numeric { re, im, .. } => Content::Numbers { number: re.number.to_string(), complex: im.is_some() },
        NpyElement::Object => Content::Pickled,
        NpyElement::Other(description) => Content::Other(format!("values of type {description}")),
    };
    Variable { name: printable(name), shape: header.shape.clone(), content }
}

pub struct Npy {
    /// At the first value.
    file: File,
    length: u64,
    header: NpyHeader,
    variables: [Variable; 1],
}

impl Npy {
    pub fn open(mut file: File, length: u64) -> Result<Self> {
        let header = NpyHeader::read(&mut file)?;
        Ok(Self { file, length, variables: [variable("", &header)], header })
    }
}

impl Container for Npy {
    fn format(&self) -> &'static str {
        "NumPy .npy"
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn read(&mut self, _: usize) -> Result<Array> {
        let start = std::io::Seek::stream_position(&mut self.file).map_err(corrupt)?;
        self.header.read_array(&mut self.file, self.length.saturating_sub(start))
    }
}

pub struct Npz {
    archive: ZipArchive<BufReader<File>>,
    variables: Vec<Variable>,
    /// Each variable's place in the archive.
    entries: Vec<usize>,
}

impl Npz {
    pub fn open(file: File) -> Result<Self> {
        let mut archive = ZipArchive::new(BufReader::new(file)).map_err(corrupt)?;
        let names: Vec<String> = archive.file_names().map(str::to_owned).collect();
        if names.iter().any(|name| name.ends_with("/data.pkl")) {
            refuse!(
                "is a PyTorch file, which is not read; in Python, save its tensor with\n    \
                 numpy.save(FILE + '.npy', torch.load(FILE, map_location='cpu').numpy())"
            );
        }
        let mut variables = Vec::new();
        let mut entries = Vec::new();
        for (entry, name) in names.iter().enumerate().take(MAX_VARIABLES) {
            let Some(name) = name.strip_suffix(".npy") else { continue };
            let header = NpyHeader::read(&mut archive.by_index(entry).map_err(corrupt)?);
            variables.push(variable(name, &header.map_err(|_| corrupt(format_args!("the header of {name}")))?));
            entries.push(entry);
        }
        if variables.is_empty() && !names.is_empty() {
            refuse!("is a ZIP archive with no .npy file in it; unpack it, and name the channel's file");
        }
        Ok(Self { archive, variables, entries })
    }

    /// Reads an entry's header, and gives it with the entry's stream and its length.
    fn enter(&mut self, index: usize) -> Result<(NpyHeader, impl Read, u64)> {
        let mut stream = self.archive.by_index(self.entries[index]).map_err(corrupt)?;
        let length = stream.size();
        Ok((NpyHeader::read(&mut stream)?, stream, length))
    }
}

impl Container for Npz {
    fn format(&self) -> &'static str {
        "NumPy .npz"
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn read(&mut self, index: usize) -> Result<Array> {
        {
            let (header, mut stream, length) = self.enter(index)?;
            let needed = header.value_bytes()?;
            if (UNCHECKED_BYTES..=MAX_BYTES.min(length)).contains(&needed) {
                unpacking::check_rest(&mut stream, needed)?;
            }
        }
        let (header, mut stream, length) = self.enter(index)?;
        let array = header.read_array(&mut stream, length)?;
        unpacking::check_rest(&mut stream, 0)?;
        Ok(array)
    }
}
