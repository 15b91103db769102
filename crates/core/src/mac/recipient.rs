//! The receiving side of a station's data path: from a frame's blocks to the bytes and packets that are handed up.

use super::arq::ArqReceiver;
use super::delivery::{ArqOutcome, Delivery};
use super::queue::Reassembler;
use super::report::{Ack, Offer, Report};
use crate::phy::coding::BlockDecoder;
use crate::phy::format::Format;
use crate::phy::format::control::{Control, Oldest, Prefix};
use crate::phy::format::header::{Content, Header, SEQUENCE_BITS, SESSION_BITS};
use crate::phy::vectors::{RxBlock, RxFrame};

/// What a station's user holds of a transfer.
#[derive(Clone, Copy, Debug)]
pub struct Holding {
    /// The bytes that it has, from the stream's start and with no gap.
    pub prefix: Prefix,
    /// The ID of the session whose length and hash those bytes have been checked against, and match.
    pub verified_session: Option<u32>,
}

pub struct Recipient {
    format: Format,
    /// The session ID and the number of the latest frame.
    latest: Option<(u32, u64)>,
    /// Present once a sender that retransmits has said where its window begins.
    arq: Option<ArqReceiver>,
    /// Decodes the sums of a block's transmissions.
    harq: BlockDecoder,
    reassembler: Reassembler,
    /// Absent if the station only listens. It then follows a transfer from wherever the sender is.
    pub holding: Option<Holding>,
    /// The session ID that the latest offer has named, until the sender has gone on under it.
    offered_session: Option<u32>,
    /// Whether the stream that `arq` follows is a transfer.
    is_transfer: bool,
}

impl Recipient {
    pub fn new(format: &Format) -> Self {
        Self {
            format: format.clone(),
            latest: None,
            arq: None,
            harq: BlockDecoder::new(),
            reassembler: Reassembler::default(),
            holding: None,
            offered_session: None,
            is_transfer: false,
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

    /// What a frame delivers, and the acknowledgement or the offer that it calls for.
    pub fn on_frame(&mut self, frame: RxFrame) -> (Delivery, Option<Report>) {
        let RxFrame { header, control, rate, signal, data, blocks, counted, failed, .. } = frame;
        let (number, mut is_continuous) = self.count(header);
        let mut delivery = Delivery { header, number, rate, signal, blocks: counted, failed, ..Delivery::default() };
        delivery.whole = control.whole;
        delivery.call_sign = control.call_sign;
        let mut offer = None;
        if control.numbers.is_some() {
            if let Some(oldest) =
                control.oldest.filter(|oldest| !self.arq.as_ref().is_some_and(|arq| arq.follows(*oldest)))
            {
                offer = self.join(header.session, oldest, control.is_transfer);
                is_continuous = false;
            } else {
                is_continuous = self.arq.is_some();
            }
            self.reorder(&control, &blocks, &data, &mut delivery);
        } else {
            delivery.position = control.position.unwrap_or(u64::from(header.sequence) * self.format.capacity as u64);
            delivery.parts = blocks.iter().map(|block| (block.length, block.is_intact)).collect();
            delivery.data = data;
        }
        if header.content == Content::Packets {
            delivery.packets = self.reassemble(&delivery, is_continuous);
        }
        let requests_ack = control.oldest.is_some() || control.numbers.is_some() && header.length > 0;
        let ack = self.ack(header).filter(|_| requests_ack);
        let report = Report { session: header.session, csi: None, ack, offer };
        (delivery, (report.ack.is_some() || offer.is_some() || control.is_poll).then_some(report))
    }

    /// The end of a transfer is acknowledged only once the user has verified it.
    fn ack(&self, header: Header) -> Option<Ack> {
        let ack = self.arq.as_ref()?.ack(header.sequence);
        let is_unverified =
            self.is_transfer && self.holding.is_some_and(|holding| holding.verified_session != Some(header.session));
        Some(Ack { is_complete: ack.is_complete && !is_unverified, ..ack })
    }

    /// Begins to follow a sender from its `oldest` block. A transfer is followed only under the session ID that was offered, so
    /// any other gets an offer.
    fn join(&mut self, session: u32, oldest: Oldest, is_transfer: bool) -> Option<Offer> {
        self.is_transfer = is_transfer;
        if let Some(holding) = self.holding.filter(|_| is_transfer) {
            let was_offered = self.offered_session.take() == Some(session);
            self.arq = None;
            if !was_offered || ![0, holding.prefix.length].contains(&oldest.position) {
                // Every frame of one session gets the same offer, as the sender may take any of them.
                let next = crc32fast::hash(&session.to_be_bytes()) % (1 << SESSION_BITS);
                self.offered_session = Some(next);
                return Some(Offer { session: next, holds: holding.prefix });
            }
        }
        if !self.arq.as_mut().is_some_and(|arq| arq.skip_to(oldest)) {
            self.arq = Some(ArqReceiver::joining_at(&self.format, oldest));
        }
        None
    }

    /// Passes numbered blocks through the ARQ window.
    fn reorder(&mut self, control: &Control, blocks: &[RxBlock], mut data: &[u8], delivery: &mut Delivery) {
        let outcome = delivery.arq.insert(ArqOutcome { is_transfer: self.is_transfer, ..ArqOutcome::default() });
        let Some(arq) = &mut self.arq else {
            delivery.failed = delivery.blocks;
            return;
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
