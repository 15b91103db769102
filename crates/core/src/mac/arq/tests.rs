use std::collections::VecDeque;

use proptest::prelude::*;

use super::*;
use crate::math::seed::{Key, Purpose};
use crate::phy::format::control::Oldest;
use crate::testing::cases;
use crate::{Fec, Link};

fn format() -> Format {
    let link = Link::builder("svd").ofdm(64, 16).active_subcarriers(52).fec(Fec::LdpcOneHalf).fec_bits(704);
    Format::new(&link.build().unwrap()).unwrap()
}

proptest! {
    #![proptest_config(cases(60))]
    /// The numbers of blocks and of frames both wrap around on the way.
    #[test]
    fn a_stream_arrives_whole_and_in_order_whatever_is_lost_or_late(
        seed: u64, frame_blocks in 1usize..300, delay in 0usize..9, loss in 0u64..60, lengths in prop::collection::vec(0.0..1.5, 1..40),
    ) {
        let format = format();
        let start = Oldest { number: 65_000, position: 0 };
        let mut sender = ArqSender::new(&format);
        sender.oldest = start;
        let mut receiver = ArqReceiver::joining_at(&format, start);
        let mut draws = (0..).map(|index| Key::new(seed, Purpose::Noise).word(index));
        let mut is_lost = || draws.next().unwrap() % 100 < loss;
        let mut lengths = VecDeque::from(lengths);
        let mut sent: Vec<u8> = Vec::new();
        let mut arrived = Vec::new();
        let mut new_bytes = 0;
        let mut under_way = VecDeque::new();

        for frame in (0..2000).map(|k: u32| k.wrapping_sub(5) % (1 << SEQUENCE_BITS)) {
            let room = sender.room(frame_blocks) * format.block_bytes;
            if let Some(share) = lengths.pop_front_if(|_| room > 0) {
                let bytes: Vec<u8> = (sent.len()..).take(room.min((share * room as f64) as usize)).map(|k| (k % 251) as u8).collect();
                sender.push(&bytes, lengths.is_empty());
                sent.extend(bytes);
            }
            let selection = sender.select(frame_blocks, frame);
            prop_assert_eq!(selection.numbers.len(), selection.bytes.len().div_ceil(format.block_bytes));
            let mut answer = None;
            if !is_lost() {
                receiver.end = sender.end();
                for (number, bytes) in selection.numbers.iter().zip(selection.bytes.chunks(format.block_bytes)) {
                    new_bytes += receiver.receive(*number, |_| (!is_lost()).then(|| bytes.to_vec())).unwrap_or(0);
                }
                arrived.extend(std::iter::from_fn(|| receiver.release()).flatten());
                answer = (!is_lost()).then(|| receiver.ack(frame));
            }
            under_way.push_back(answer);
            // The oldest comes last, so each acknowledgement is also repeated after a newer one.
            let due = under_way.len().saturating_sub(delay);
            under_way.iter().take(due).rev().flatten().for_each(|answer| _ = sender.on_ack(answer));
            under_way.drain(..due.saturating_sub(1));
            if sender.is_complete {
                break;
            }
        }
        prop_assert!(sender.is_complete && !sender.has_unacknowledged() && receiver.is_complete());
        prop_assert!(arrived == sent && new_bytes == sent.len() && sender.oldest.position == sent.len() as u64);
    }
}

#[test]
fn a_block_that_never_arrives_stops_the_sender_at_the_windows_end() {
    let format = format();
    let mut sender = ArqSender::new(&format);
    let mut receiver = ArqReceiver::joining_at(&format, Oldest::default());
    let mut taken = 0;
    for frame in 0..200 {
        let room = sender.room(200);
        taken += room;
        sender.push(&vec![1; room * format.block_bytes], false);
        let selection = sender.select(200, frame);
        assert_eq!(selection.resent, u64::from(frame > 0));
        for number in selection.numbers {
            receiver.receive(number, |_| (number > 0).then(|| vec![1; format.block_bytes]));
        }
        sender.on_ack(&receiver.ack(frame));
    }
    assert!(taken == window_blocks(&format) && receiver.release().is_none());
}

#[test]
fn a_listener_gives_up_what_another_receiver_has_acknowledged_and_keeps_the_rest() {
    let at = |number: u16| Oldest { number: number.wrapping_sub(4), position: 10 * u64::from(number) };
    let mut listener = ArqReceiver::joining_at(&format(), at(0));
    for number in [3, 5, 6, 7, 9] {
        listener.receive(at(number).number, |_| Some(vec![number as u8; 10]));
    }
    assert!(!listener.skip_to(at(11)) && listener.skip_to(at(2)) && listener.release().is_none());
    assert!(listener.skip_to(at(7)) && listener.position() == 50);
    let released: Vec<u8> = std::iter::from_fn(|| listener.release()).map(|block| block[0]).collect();
    assert_eq!(released, [5, 6, 7]);
}
