//! The receiving side of a station's data path: from a frame's blocks to the bytes and packets that are handed up.

use super::arq::ArqReceiver;
use super::delivery::{ArqOutcome, Delivery};
use super::queue::Reassembler;
use super::report::Ack;
use crate::phy::coding::BlockDecoder;
use crate::phy::format::Format;
use crate::phy::format::control::Control;
use crate::phy::format::header::{Content, Header, SEQUENCE_BITS};
use crate::phy::vectors::{RxBlock, RxFrame};

pub struct Recipient {
    format: Format,
    /// The session ID and the number of the latest frame.
    latest: Option<(u32, u64)>,
    /// Present once a sender that retransmits has said where its window begins.
    arq: Option<ArqReceiver>,
    /// Decodes the sums of a block's transmissions.
    harq: BlockDecoder,
    reassembler: Reassembler,
}

impl Recipient {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            latest: None,
            arq: None,
            harq: BlockDecoder::new(),
            reassembler: Reassembler::default(),
        }
    }

    /// The frame's number, and whether the frame follows at once on the one before. A new session begins everything anew.
    fn count(&mut self, header: Header) -> (u64, bool) {
        const PERIOD: u64 = 1 << SEQUENCE_BITS;
        let latest = self.latest.filter(|(session, _)| *session == header.session).map(|(_, number)| number);
        if latest.is_none() {
            self.arq = None;
        }
        let sequence = u64::from(header.sequence);
        let step = |latest: u64| sequence.wrapping_sub(latest) % PERIOD;
        let number =
            latest.filter(|latest| step(*latest) < PERIOD / 2).map_or(sequence, |latest| latest + step(latest));
        self.latest = Some((header.session, number));
        (number, latest.is_some_and(|latest| latest + 1 == number))
    }

    /// What a frame delivers, and the acknowledgement that it calls for.
    pub fn on_frame(&mut self, frame: RxFrame) -> (Delivery, Option<Ack>) {
        let RxFrame { header, control, rate, signal, data, blocks, counted, failed, .. } = frame;
        let (number, mut is_continuous) = self.count(header);
        let mut delivery = Delivery { header, number, rate, signal, blocks: counted, failed, ..Delivery::default() };
        if control.numbers.is_some() {
            is_continuous = self.reorder(&control, &blocks, &data, &mut delivery);
        } else {
            delivery.position = control.position.unwrap_or(u64::from(header.sequence) * self.format.capacity as u64);
            delivery.parts = blocks.iter().map(|block| (block.length, block.is_intact)).collect();
            delivery.data = data;
        }
        if header.content == Content::Packets {
            delivery.packets = self.reassemble(&delivery, is_continuous);
        }
        let requests_ack = control.oldest.is_some() || control.numbers.is_some() && header.length > 0;
        (delivery, self.arq.as_ref().filter(|_| requests_ack).map(|arq| arq.ack(header.sequence)))
    }

    /// Passes numbered blocks through the ARQ window. It says whether those that come out continue the earlier ones.
    fn reorder(&mut self, control: &Control, blocks: &[RxBlock], mut data: &[u8], delivery: &mut Delivery) -> bool {
        let joined = control.oldest.filter(|oldest| !self.arq.as_ref().is_some_and(|arq| arq.follows(*oldest)));
        if let Some(oldest) = joined
            && !self.arq.as_mut().is_some_and(|arq| arq.skip_to(oldest))
        {
            self.arq = Some(ArqReceiver::joining_at(&self.format, oldest));
        }
        let outcome = delivery.arq.insert(ArqOutcome { is_complete: false, new_bytes: 0, combined: 0 });
        let Some(arq) = &mut self.arq else {
            delivery.failed = delivery.blocks;
            return false;
        };
        arq.end = control.end.or(arq.end);
        delivery.position = arq.position();
        delivery.failed = 0;
        for (block, number) in blocks.iter().zip(control.numbers.iter().flatten()) {
            let bytes = data.split_off(..block.length).unwrap_or_default();
            let arrived = arq.receive(*number, |buffer| {
                if block.is_intact {
                    return Some(bytes.to_vec());
                }
                self.harq.combine(&self.format, block.soft.as_ref()?, buffer).inspect(|_| outcome.combined += 1)
            });
            outcome.new_bytes += arrived.unwrap_or(0);
            delivery.failed += u64::from(arrived.is_none());
        }
        while let Some(bytes) = arq.release() {
            delivery.parts.push((bytes.len(), true));
            delivery.data.extend(bytes);
        }
        outcome.is_complete = arq.is_complete();
        joined.is_none()
    }

    fn reassemble(&mut self, delivery: &Delivery, is_continuous: bool) -> Vec<Vec<u8>> {
        if !is_continuous {
            self.reassembler.skip();
        }
        let mut packets = Vec::new();
        for (block, is_intact) in delivery.each_part() {
            if is_intact { self.reassembler.take(block, &mut packets) } else { self.reassembler.skip() }
        }
        packets
    }
}
