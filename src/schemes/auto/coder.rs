//! Codes a word whose slots each name a form of the catalogue. The word's bits come as 4-QAM symbols, two in each.

use num_complex::Complex32;

use super::catalogue::catalogue;
use super::form::Form;
use crate::modem::soft::{Demapper, Weighing};
use crate::schemes::Planned;
use crate::schemes::coder::{SlotCode, WordCoder};
use crate::schemes::information::Losses;

/// Any parameters are safe: what does not fit the word is left out.
#[derive(Default)]
pub struct FormCoder(Demapper);

/// The forms of a word of so many slots, each with its first and its last slot.
pub fn forms(slots: usize, parameter: impl Fn(usize) -> f32) -> impl Iterator<Item = (&'static Form, [usize; 2])> {
    let (entries, mut next) = (catalogue(), 0);
    std::iter::from_fn(move || {
        let named = entries.get((next < slots).then(|| parameter(next))? as usize);
        let form = &named.filter(|entry| next + entry.form.slots() <= slots).unwrap_or(&entries[0]).form;
        next += form.slots();
        Some((form, [next - form.slots(), next - 1]))
    })
}

impl WordCoder for FormCoder {
    fn encode(&mut self, code: &[SlotCode], symbols: &[Complex32], slots: &mut [Complex32]) {
        let mut symbols = symbols.iter();
        for (form, [first, last]) in forms(code.len(), |slot| code[slot].parameter) {
            let label = symbols
                .by_ref()
                .take(form.steps())
                .fold(0, |label, symbol| label << 2 | u32::from(symbol.re > 0.0) << 1 | u32::from(symbol.im > 0.0));
            let [strong, weak] = form.encode(label);
            (slots[last], slots[first]) = (weak, strong);
        }
    }

    fn detect(&mut self, code: &[SlotCode], slots: &[Complex32], labels: &mut [u8]) {
        let mut labels = labels.iter_mut();
        for (form, places) in forms(code.len(), |slot| code[slot].parameter) {
            let label = form.detect(places.map(|slot| code[slot].gain), places.map(|slot| slots[slot]));
            (0..form.steps()).rev().zip(labels.by_ref()).for_each(|(k, two)| *two = (label >> (2 * k)) as u8 & 3);
        }
    }

    fn weigh(&mut self, code: &[SlotCode], slots: &[Complex32], weighing: Weighing, mut llrs: &mut [f32]) {
        for (form, places) in forms(code.len(), |slot| code[slot].parameter) {
            let Some(own) = llrs.split_off_mut(..2 * form.steps()) else { return };
            form.weigh(places.map(|slot| code[slot].gain), places.map(|slot| slots[slot]), weighing, &mut self.0, own);
        }
    }

    fn information(&mut self, losses: &mut Losses, planned: &[Planned], samples: usize) -> f64 {
        let each = forms(planned.len(), |slot| planned[slot].rotation as f32).map(|(form, places)| {
            // A sample costs as much as the form has points.
            let samples = (((samples / planned.len()) << 4 >> (2 * form.steps())).max(1) * 8).min(1 << 16);
            2.0 * form.steps() as f64 - form.loss(losses, places.map(|slot| planned[slot].received()), samples)
        });
        each.sum()
    }
}
