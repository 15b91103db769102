//! The PHY's transmitter: a frame's fields to its samples.

pub mod back_off;
pub mod beacon;
pub mod modulator;

use num_complex::Complex32;

use self::modulator::Modulator;
use super::Antennas;
use super::coding::BlockEncoder;
use super::format::allocation::Allocation;
use super::format::blocks::Blocks;
use super::format::description::DescriptionFormat;
use super::format::header::ControlSize;
use super::format::mode::Modulation;
use super::format::signalling::CodedField;
use super::format::{Format, TRAINING_SYMBOLS, interleaving};
use super::recent::{PlainQam, Recent};
use super::sync::preamble;
use super::vectors::{RateInUse, TxFrame};
use crate::closed_loop::plan::layout::Layout;
use crate::ofdm::Transform;

/// The number of different cyclic shifts of the preamble. They are 0, 1, … samples.
pub const SHIFTS: usize = 4;

/// Makes the subcarriers of the symbols that describe a plan.
struct Describer {
    modulators: PlainQam<Modulator>,
    /// The latest description that was made, and its subcarriers on each antenna.
    latest: Option<DescriptionFormat>,
    subcarriers: Antennas,
}

impl Describer {
    /// Replaces the subcarriers with those of this description, unless they are of it already.
    fn prepare(&mut self, format: &Format, blocks: &mut BlockEncoder, plan: &Allocation, how: DescriptionFormat) {
        if self.latest.replace(how) == Some(how) {
            return;
        }
        self.subcarriers = vec![vec![Complex32::ZERO; how.symbols * format.grid.active]; format.link.tx()];
        let modulator = self.modulators.get((how.load.streams, how.qam), || {
            DescriptionFormat::mode(format, how.load.streams, how.qam).map(|(mode, plan)| (Modulator::new(&mode), plan))
        });
        let (Some((modulator, values)), Some(cut)) = (modulator, how.blocks(format)) else { return };
        let mut bytes = plan.description.to_vec();
        bytes.resize(cut.len() * cut[0].user, 0);
        let mut codewords = vec![0; cut.len() * cut[0].coded];
        blocks.encode(format, &cut, &bytes, &mut codewords);
        // The last symbol may end within a byte.
        let repeated: Vec<u8> = codewords.iter().copied().cycle().take(how.coded_bytes(format) + 1).collect();
        let precoders = Layout::new(&modulator.mode.link.shape).precoder_fields();
        values[precoders.clone()].copy_from_slice(&plan.values[precoders]);
        modulator.modulate(how.symbols, &repeated, values, &mut self.subcarriers);
    }
}

/// Turns frames into samples.
pub struct Encoder {
    format: Format,
    blocks: BlockEncoder,
    coded: Vec<u8>,
    modulators: Recent<Modulation, Modulator>,
    describer: Describer,
    preambles: Antennas,
    /// Each antenna's subcarriers in the training symbols.
    training: Antennas,
    transform: Transform,
    /// Each antenna's subcarriers in the payload's data symbols, and in the whole frame.
    data: Antennas,
    subcarriers: Antennas,
    /// The energy of all data subcarriers so far, and their number.
    energy: f64,
    uses: u64,
}

impl Encoder {
    pub fn new(format: &Format) -> Self {
        // Cyclic shifts keep the antennas from cancelling each other on all subcarriers at once.
        let preamble = |antenna: usize| {
            let scale = (format.link.tx() as f32).sqrt().recip();
            preamble::samples(format.link.isa, antenna % SHIFTS).iter().map(|sample| sample * scale).collect()
        };
        let active = format.grid.active;
        let training = |antenna: usize| {
            let is_own = |index: usize| index / active / TRAINING_SYMBOLS == antenna;
            let value = |index: usize| if is_own(index) { format.training[index % active] } else { Complex32::ZERO };
            (0..format.training_symbols() * active).map(value).collect()
        };
        Self {
            format: format.clone(),
            blocks: BlockEncoder::new(),
            coded: Vec::new(),
            modulators: Recent::default(),
            describer: Describer { modulators: Recent::default(), latest: None, subcarriers: Antennas::new() },
            preambles: (0..format.link.tx()).map(preamble).collect(),
            training: (0..format.link.tx()).map(training).collect(),
            transform: Transform::modulator(format.link.isa, format.grid),
            data: vec![Vec::new(); format.link.tx()],
            subcarriers: vec![Vec::new(); format.link.tx()],
            energy: 0.0,
            uses: 0,
        }
    }

    /// The mean power of a data subcarrier so far, summed over antennas.
    pub fn power(&self) -> f64 {
        self.energy / self.uses.max(1) as f64
    }

    /// Replaces each antenna's samples with the frame's, and says at which rate its payload is sent.
    pub fn encode(&mut self, frame: &TxFrame, antennas: &mut [Vec<Complex32>]) -> RateInUse {
        let format = &self.format;
        let TxFrame { header, plan, .. } = frame;
        let modulation = Modulation::of(header.mcs, plan.as_ref().map(|plan| plan.load));
        let modulator = self.modulators.get(modulation, || Modulator::new(&format.mcs_table.mode(modulation)));
        let rate = RateInUse::new(&modulator.mode, header.mcs);
        let blocks = Blocks::new(format, header.mcs.code, frame.report.len(), frame.data.len());
        let mut size = modulator.mode.payload_size(blocks.coded_bytes(), header.pilot_spacing);
        let described = plan.as_ref().filter(|_| frame.describes_plan && size.codewords > 0);
        let description = described.map(|plan| DescriptionFormat::choose(format, plan, rate.code_rate));

        self.subcarriers.clone_from(&self.training);
        let control = frame.control.to_bytes(format, description);
        let control_size = ControlSize::new(&control, header.mcs.code.map(|_| rate.coded_bits * rate.code_rate));
        CodedField::header(format, header.size).send(
            format,
            &header.to_bytes(format, control_size),
            &mut self.subcarriers,
        );
        if !control.is_empty() {
            CodedField::control(format, header.size, control_size).send(format, &control, &mut self.subcarriers);
        }

        if let Some((plan, how)) = described.zip(description) {
            self.describer.prepare(format, &mut self.blocks, plan, how);
            size.description_symbols = how.symbols;
        }
        if size.codewords > 0 {
            self.coded.resize(blocks.coded_bytes(), 0);
            self.blocks.encode(format, &blocks.report, &frame.report, &mut self.coded);
            self.blocks.encode(format, &blocks.user, &frame.data, &mut self.coded);
            let word_bits = modulator.mode.link.word_bits() as usize;
            format.scrambler.fill(&mut self.coded, (size.codewords * word_bits).div_ceil(8));
            if interleaving::applies(format, word_bits) {
                let in_order = self.coded.clone();
                let places = interleaving::places(word_bits, size.codewords);
                self.coded.iter_mut().zip(places).for_each(|(sent, place)| *sent = in_order[place]);
            }
            let values = plan.as_ref().map_or(&[][..], |plan| &plan.values);
            self.energy += f64::from(modulator.modulate(size.codewords, &self.coded, values, &mut self.data));
            self.uses += (size.block_symbols() * modulator.mode.link.shape.uses()) as u64;
            if description.is_some() {
                self.data
                    .iter_mut()
                    .zip(&self.describer.subcarriers)
                    .for_each(|(data, more)| data.extend_from_slice(more));
            }
            modulator.append_with_pilots(format, size, values, &self.data, &mut self.subcarriers);
        }

        let grid = format.grid;
        for ((samples, subcarriers), preamble) in antennas.iter_mut().zip(&self.subcarriers).zip(&self.preambles) {
            samples.resize(preamble.len() + subcarriers.len() / grid.active * grid.symbol_length(), Complex32::ZERO);
            samples[..preamble.len()].copy_from_slice(preamble);
            self.transform.apply(subcarriers, &mut samples[preamble.len()..]);
        }
        rate
    }
}
