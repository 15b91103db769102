//! A layered LDPC decoder, in 8-bit fixed point.
//!
//! For each check in turn, and each of its bits `j` with the posterior LLR `Lⱼ`:
//!
//! ```text
//! qⱼ = Lⱼ − rⱼ            take out this check's previous message
//! Lⱼ = qⱼ + rⱼ            add its new one, which `check_node` gives
//! ```
//! Where that sum saturates, the message is not taken out again. Otherwise a large LLR would lose more than it had gained,
//! and a block that is nearly decoded could diverge, which shows as an error floor.
//!
//! Decoding stops once all checks hold. The parent module cites the code.
//!
//! A recording of frame format 2 is read only if the same blocks fail as did on the air. So this arithmetic must stay as it is.

use arrayvec::ArrayVec;
use fearless_simd::{i8x32, i8x64};

use super::check_node::{Inputs, Llrs, NARROW, Outputs, WIDE};
use super::loading::{BLOCKS, Loader};
pub use super::schedule::Schedule;
use super::{Ldpc, MAX_LIFTING};
use crate::math::isa::{Isa, vectorized};
use crate::math::lanes::*;
use crate::math::scratch::Scratch;
use crate::stream::{Pace, Records, Stage};

/// The posterior LLRs, laid out as the [schedule](super::schedule) says. No `u16` index is out of its bounds, also for a vector.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(align(64))]
struct Beliefs([i8; (1 << u16::BITS) + WIDE]);

impl Beliefs {
    #[inline(always)]
    fn read<S: Simd, V: Llrs<S>>(&self, simd: S, index: u16) -> V {
        V::from_slice(simd, &self.0[usize::from(index)..][..V::LEN])
    }

    #[inline(always)]
    fn write<S: Simd, V: Llrs<S>>(&mut self, index: u16, llrs: V) {
        llrs.store_slice(&mut self.0[usize::from(index)..][..V::LEN]);
    }

    /// Takes one vector of checks' old messages out of the beliefs at the `addresses`. `edges` then holds the checks' inputs.
    #[inline(always)]
    fn gather<S: Simd, V: Llrs<S>>(&self, simd: S, is_first: bool, addresses: &[u16], edges: &mut [i8]) -> Outputs<V> {
        let mut gathered = Inputs::none(simd);
        for (address, edge) in addresses.iter().zip(edges.chunks_exact_mut(V::LEN)) {
            let belief: V = self.read(simd, *address);
            // The first pass has no earlier message to take out.
            let input = if is_first { belief } else { belief.saturating_sub(V::from_slice(simd, edge)) };
            input.store_slice(edge);
            gathered.add(input);
        }
        gathered.outputs()
    }

    /// Writes the new beliefs of the bits whose inputs `edges` holds, at each of the `offsets` in their `columns`. `edges` then
    /// holds the messages to take out in the next pass.
    #[inline(always)]
    fn update<S: Simd, V: Llrs<S>>(
        &mut self,
        simd: S,
        outputs: Outputs<V>,
        columns: &[u16],
        offsets: &[u16],
        edges: &mut [i8],
    ) {
        for (start, edge) in columns.iter().zip(edges.chunks_exact_mut(V::LEN)) {
            let input = V::from_slice(simd, edge);
            let message = outputs.message(simd, input);
            let belief = input.saturating_add(message);
            belief.simd_eq(input + message).select(message, V::splat(simd, 0)).store_slice(edge);
            for offset in offsets {
                self.write(start.wrapping_add(*offset), belief);
            }
        }
    }

    /// Whether one vector of checks holds.
    #[inline(always)]
    fn meets<S: Simd, V: Llrs<S>>(&self, simd: S, addresses: &[u16]) -> bool {
        let mut parity = V::splat(simd, 0);
        for address in addresses {
            parity ^= self.read::<S, V>(simd, *address);
        }
        !parity.simd_lt(0).any_true()
    }
}

/// The decoder's memory. It serves any code, so a link that changes its rate needs only one.
pub struct Workspace {
    isa: Isa,
    loader: Loader,
    beliefs: Box<Beliefs>,
    /// For each row, `[vector][column]`: the messages `r`, or while the row is worked on, the inputs `q`.
    edges: Scratch,
    /// A block's LLRs in the order of its codeword.
    line: Scratch,
}

impl Workspace {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            loader: Loader::new(),
            beliefs: bytemuck::zeroed_box(),
            edges: Scratch::default(),
            line: Scratch::default(),
        }
    }

    /// Decodes whole code blocks, and tells `on_block` whether each result meets all parity checks. Each block's `data` begin on a
    /// byte. It is fastest on four blocks or more.
    pub fn decode(&mut self, code: &Schedule, llrs: &[f32], data: &mut [u8], on_block: &mut dyn FnMut(bool)) {
        let data_bytes = code.data_bits.div_ceil(8);
        for (llrs, data) in llrs.chunks(BLOCKS * code.coded_bits).zip(data.chunks_mut(BLOCKS * data_bytes)) {
            vectorized!(self.isa, simd => self.loader.load(simd, &code.deinterleaver, code.coded_bits, llrs));
            for (block, data) in data.chunks_mut(data_bytes).enumerate() {
                vectorized!(self.isa, simd => self.begin(simd, code, block));
                let is_codeword = (0..code.iterations).any(|pass| match pass {
                    0 => vectorized!(self.isa, simd => self.pass(simd, code, true)),
                    _ => vectorized!(self.isa, simd => self.pass(simd, code, false)),
                });
                vectorized!(self.isa, simd => self.store(simd, code, data));
                on_block(is_codeword);
            }
        }
    }

    /// Sets the beliefs to the LLRs of one of the blocks that were loaded.
    #[inline(always)]
    fn begin<S: Simd>(&mut self, simd: S, code: &Schedule, block: usize) {
        let line = self.line.first::<[i8; WIDE]>((code.columns * code.lifting).div_ceil(WIDE) + 1);
        self.loader.write_block(simd, &code.deinterleaver, block, line);
        let line = line.as_flattened();
        for (index, column) in self.beliefs.0.chunks_exact_mut(code.stride).take(code.columns).enumerate() {
            let llrs = &line[index * code.lifting..];
            for (to, from) in
                column.as_chunks_mut::<WIDE>().0.iter_mut().zip(llrs.as_chunks().0).take(code.lifting.div_ceil(WIDE))
            {
                i8x64::load_array_ref(simd, from).store_array(to);
            }
            // A short column is repeated twice within a wide vector.
            column[code.lifting..][..WIDE].copy_from_slice(&llrs[..WIDE]);
            if code.lifting < WIDE {
                column[2 * code.lifting..][..WIDE - code.lifting].copy_from_slice(&llrs[..WIDE - code.lifting]);
            }
        }
    }

    /// Goes through all rows once, and says whether all checks then hold.
    #[inline(always)]
    fn pass<S: Simd>(&mut self, simd: S, code: &Schedule, is_first: bool) -> bool {
        if const { specialises::<S>() } {
            self.pass_by::<S, i8x64<S>>(simd, code, is_first)
        } else {
            self.pass_by::<S, i8x32<S>>(simd, code, is_first)
        }
    }

    #[inline(always)]
    fn pass_by<S: Simd, V: Llrs<S>>(&mut self, simd: S, code: &Schedule, is_first: bool) -> bool {
        let beliefs = &mut *self.beliefs;
        let mut edges = self.edges.first::<i8>(code.layers.iter().map(|layer| code.message_bytes(layer)).sum());
        // A column's first vector is written again after the column's end.
        let first_offsets = [0, code.lifting as u16];
        for layer in &code.layers {
            let (columns, degree) = (&layer.columns[..], layer.columns.len());
            let own;
            (own, edges) = edges.split_at_mut(code.message_bytes(layer));
            let (full_edges, narrow_edges) = own.split_at_mut(code.vectors * degree * V::LEN);
            let (full_addresses, narrow_addresses) = layer.during.split_at(code.vectors * degree);

            // All of a column is read before any of it is written back with its new cyclic shift.
            let mut gathered = ArrayVec::<Outputs<V>, { MAX_LIFTING / NARROW }>::new();
            for vector in 0..code.vectors {
                let addresses = &full_addresses[vector * degree..][..degree];
                gathered.push(beliefs.gather(simd, is_first, addresses, &mut full_edges[vector * degree * V::LEN..]));
            }
            if code.has_narrow_vector {
                let outputs: Outputs<i8x32<S>> = beliefs.gather(simd, is_first, narrow_addresses, narrow_edges);
                match code.vectors {
                    0 => beliefs.update(simd, outputs, columns, &first_offsets, narrow_edges),
                    count => beliefs.update(simd, outputs, columns, &[(count * V::LEN) as u16], narrow_edges),
                }
            }
            for (vector, outputs) in gathered.iter().enumerate() {
                let edges = &mut full_edges[vector * degree * V::LEN..];
                match vector {
                    0 => beliefs.update(simd, *outputs, columns, &first_offsets, edges),
                    _ => beliefs.update(simd, *outputs, columns, &[(vector * V::LEN) as u16], edges),
                }
            }
        }
        for layer in &code.layers {
            let degree = layer.columns.len();
            for vector in 0..code.vectors {
                if !beliefs.meets::<S, V>(simd, &layer.between[vector * degree..][..degree]) {
                    return false;
                }
            }
            if !beliefs.meets::<S, i8x32<S>>(simd, &layer.between[code.vectors * degree..]) {
                return false;
            }
        }
        true
    }

    /// Writes the signs of the information bits.
    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, code: &Schedule, data: &mut [u8]) {
        let line = self.line.first::<i8>(code.columns * code.column_bits + 2 * WIDE);
        for (column, addresses) in code.data_addresses.chunks_exact(code.lifting.div_ceil(NARROW)).enumerate() {
            for (vector, address) in addresses.iter().enumerate() {
                let first = column * code.column_bits + vector * NARROW;
                self.beliefs.read::<S, i8x32<S>>(simd, *address).store_slice(&mut line[first..][..NARROW]);
            }
        }
        let llrs = line.as_chunks().0;
        let (whole, rest) = data.as_chunks_mut();
        for (bytes, llrs) in whole.iter_mut().zip(llrs) {
            *bytes = signs(simd, llrs);
        }
        rest.copy_from_slice(&signs(simd, &llrs[whole.len()])[..rest.len()]);
    }
}

/// The hard decisions, first bit highest.
#[inline(always)]
fn signs<S: Simd>(simd: S, llrs: &[i8; NARROW]) -> [u8; NARROW / 8] {
    (i8x32::load_array_ref(simd, llrs).reverse().simd_lt(0).to_bitmask() as u32).to_be_bytes()
}

/// The decoder of one code, as a stage. It counts its work in code blocks.
pub struct LdpcDecoding {
    schedule: Schedule,
    workspace: Workspace,
}

impl LdpcDecoding {
    pub fn new(isa: Isa, code: &Ldpc) -> Self {
        Self { schedule: Schedule::new(isa, code), workspace: Workspace::new(isa) }
    }

    /// Decodes whole code blocks, and gives the number of those whose result fails a parity check.
    pub fn count_failures(&mut self, llrs: &[f32], data: &mut [u8]) -> usize {
        let mut failures = 0;
        self.workspace.decode(&self.schedule, llrs, data, &mut |is_codeword| failures += usize::from(!is_codeword));
        failures
    }

    /// Decodes whole code blocks, and returns whether all results meet their parity checks.
    pub fn decode(&mut self, llrs: &[f32], data: &mut [u8]) -> bool {
        self.count_failures(llrs, data) == 0
    }
}

impl Stage for LdpcDecoding {
    type Input = f32;
    type Output = u8;

    fn pads_last_word(&self) -> bool {
        false
    }

    fn pace(&self) -> Pace {
        Pace::per_word(1, self.schedule.coded_bits, self.schedule.data_bits / 8, None)
    }

    fn process(&mut self, _: usize, _: Records<'_>, inputs: &[&[f32]], outputs: &mut [&mut [u8]]) {
        self.decode(inputs[0], outputs[0]);
    }
}
