//! What a block needs of its link, and the error if the link lacks it.

use super::{Link, Loop};
use crate::error::{Result, refuse};
use crate::fec::ldpc::Ldpc;
use crate::ofdm::Grid;
use crate::open_loop::code::Code;

/// Something that not every link has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// An OFDM grid.
    Ofdm,
    /// An error-correcting code.
    Fec,
    /// A scheme without feedback.
    OpenLoop,
    /// A detector that gives LLRs. Every closed-loop scheme has one.
    Llrs,
}

impl Link {
    pub(crate) fn require(&self, need: Need) -> Result<()> {
        match (need, &self.mode) {
            (Need::Ofdm, _) => self.grid().map(drop),
            (Need::Fec, _) => self.ldpc().map(drop),
            (Need::OpenLoop, _) => self.open_code().map(drop),
            (Need::Llrs, Loop::Open(code)) => code.check_soft(),
            (Need::Llrs, Loop::Closed) => Ok(()),
        }
    }

    pub(crate) fn grid(&self) -> Result<Grid> {
        match self.shape.grid {
            Some(grid) => Ok(grid),
            None => refuse!("this block needs an OFDM link; add an [ofdm] table with subcarriers and cyclic_prefix"),
        }
    }

    pub(crate) fn ldpc(&self) -> Result<&Ldpc> {
        match &self.ldpc {
            Some(code) => Ok(code),
            None => refuse!("this block needs a code; add a line like `fec = \"ldpc-3/4\"` to [link]"),
        }
    }

    pub(crate) fn open_code(&self) -> Result<&Code> {
        match &self.mode {
            Loop::Open(code) => Ok(code),
            Loop::Closed => refuse!(
                "this block needs a scheme without feedback, and link.scheme is {}; use the blocks that follow a plan",
                self.scheme()
            ),
        }
    }
}
