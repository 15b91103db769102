//! The queue of a modem's IP packets: FQ-CoDel, after RFC 8290 and RFC 8289. It reads no clock.
//!
//! Each flow has a queue of its own, and the flows take turns. A flow that had nothing waiting goes first. A flow whose packets
//! have waited for longer than the *target* throughout an *interval* loses one, which tells its TCP to slow down.

use std::collections::{HashMap, VecDeque};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

/// The bytes that a flow may send in one turn.
const QUANTUM: isize = 1500;
/// The most packets in all queues. One more costs the longest queue its oldest packet.
const MAX_PACKETS: usize = 4096;
const INTERVAL_OVER_TARGET: u32 = 8;

/// A packet that has left the queue.
pub struct Departure {
    pub packet: Vec<u8>,
    /// Whether its flow had nothing else waiting lately.
    pub is_sparse: bool,
}

#[derive(Default)]
struct Flow {
    /// Each packet with the time of its arrival.
    packets: VecDeque<(Duration, Vec<u8>)>,
    /// The bytes that it may still send in this turn.
    deficit: isize,
    /// When it drops its next packet, unless the delay falls under the target before.
    next_drop: Option<Duration>,
    /// The drops of the latest episode, and the time of the last.
    drops: u32,
    latest_drop: Duration,
}

pub struct FairQueue {
    /// The delay that it aims at.
    pub target: Duration,
    flows: HashMap<u64, Flow>,
    /// The flows that have just begun to wait, and the others, each in the order of their turns.
    new: VecDeque<u64>,
    old: VecDeque<u64>,
    packets: usize,
    dropped: u64,
}

/// A hash of an IP packet's protocol, its addresses and, for TCP and UDP, its ports.
fn flow_of(packet: &[u8]) -> u64 {
    const TCP: u8 = 6;
    const UDP: u8 = 17;
    let (protocol, addresses, header_bytes) = match packet.first().map(|first| (first >> 4, usize::from(first & 15))) {
        // Only the first fragment has the ports, so no fragment counts them.
        Some((4, words)) => {
            let is_fragment = packet.get(6..8).is_some_and(|field| field[0] & 0x3f != 0 || field[1] != 0);
            (packet.get(9), packet.get(12..20), (!is_fragment).then_some(4 * words))
        }
        Some((6, _)) => (packet.get(6), packet.get(8..40), Some(40)),
        _ => (None, None, None),
    };
    let ports = header_bytes.filter(|_| matches!(protocol, Some(&TCP | &UDP))).and_then(|at| packet.get(at..at + 4));
    let mut hasher = DefaultHasher::new();
    (protocol, addresses, ports).hash(&mut hasher);
    hasher.finish()
}

impl Flow {
    /// CoDel: whether to drop the packet that has just been taken out, after waiting since `arrival`.
    fn drops(&mut self, arrival: Duration, now: Duration, target: Duration) -> bool {
        let interval = INTERVAL_OVER_TARGET * target;
        if now.saturating_sub(arrival) < target || self.packets.is_empty() {
            self.next_drop = None;
            return false;
        }
        let Some(due) = self.next_drop else {
            // An episode that follows soon on the last begins near that one's rate of drops.
            self.drops = if now < self.latest_drop + 16 * interval { self.drops.saturating_sub(2) } else { 0 };
            self.next_drop = Some(now + interval);
            return false;
        };
        if now >= due {
            self.drops += 1;
            self.latest_drop = now;
            self.next_drop = Some(due + interval.div_f64(f64::from(self.drops).sqrt()));
        }
        now >= due
    }
}

impl FairQueue {
    /// With the delay that it aims at.
    pub fn new(target: Duration) -> Self {
        Self { target, flows: HashMap::new(), new: VecDeque::new(), old: VecDeque::new(), packets: 0, dropped: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.packets == 0
    }

    /// The number of packets that it has dropped since the last call.
    pub fn take_dropped(&mut self) -> u64 {
        std::mem::take(&mut self.dropped)
    }

    pub fn push(&mut self, packet: Vec<u8>, arrival: Duration) {
        let key = flow_of(&packet);
        let flow = self.flows.entry(key).or_insert_with(|| {
            self.new.push_back(key);
            Flow { deficit: QUANTUM, ..Flow::default() }
        });
        flow.packets.push_back((arrival, packet));
        self.packets += 1;
        if self.packets > MAX_PACKETS
            && let Some(longest) = self.flows.values_mut().max_by_key(|flow| flow.packets.len())
        {
            longest.packets.pop_front();
            self.packets -= 1;
            self.dropped += 1;
        }
    }

    /// Whether the next packet is of a flow that has just begun to wait.
    pub fn has_sparse(&self) -> bool {
        self.new.iter().any(|key| self.flows[key].deficit > 0 && !self.flows[key].packets.is_empty())
    }

    pub fn pop(&mut self, now: Duration) -> Option<Departure> {
        loop {
            let is_sparse = !self.new.is_empty();
            let turns = if is_sparse { &mut self.new } else { &mut self.old };
            let key = *turns.front()?;
            let flow = self.flows.get_mut(&key)?;
            if flow.deficit > 0
                && let Some((arrival, packet)) = flow.packets.pop_front()
            {
                self.packets -= 1;
                if flow.drops(arrival, now, self.target) {
                    self.dropped += 1;
                    continue;
                }
                flow.deficit -= packet.len() as isize;
                return Some(Departure { packet, is_sparse });
            }
            turns.pop_front();
            // A new flow that has run empty waits one round among the old ones, so that new flows cannot starve those.
            if flow.deficit <= 0 || is_sparse {
                flow.deficit += if flow.deficit <= 0 { QUANTUM } else { 0 };
                self.old.push_back(key);
            } else {
                self.flows.remove(&key);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::cases;

    const TARGET: Duration = Duration::from_millis(20);

    fn udp(port: u8, bytes: usize) -> Vec<u8> {
        let mut packet = vec![0; bytes];
        (packet[0], packet[9], packet[21]) = (0x45, 17, port);
        packet
    }

    #[test]
    fn a_small_flow_goes_first_and_busy_flows_get_equal_bytes() {
        let mut queue = FairQueue::new(TARGET);
        for _ in 0..300 {
            [udp(1, 1500), udp(2, 500), udp(2, 500)].into_iter().for_each(|packet| queue.push(packet, Duration::ZERO));
        }
        let mut bytes = [0usize; 3];
        for turn in 0..400 {
            let packet = queue.pop(Duration::ZERO).unwrap().packet;
            bytes[usize::from(packet[21])] += packet.len();
            if turn % 50 == 49 {
                queue.push(udp(0, 84), Duration::ZERO);
                assert!(queue.has_sparse() && queue.pop(Duration::ZERO).is_some_and(|next| next.packet.len() == 84));
            }
        }
        assert!(bytes[1].abs_diff(bytes[2]) <= 1500, "{bytes:?}");
    }

    /// One packet leaves each millisecond. The sender adds one to its window in each round trip, and halves it at a drop.
    #[test]
    fn a_flow_that_heeds_drops_keeps_the_link_busy_with_a_short_queue() {
        const ROUND_TRIP: u64 = 40;
        let mut queue = FairQueue::new(TARGET);
        let (mut window, mut in_flight, mut sent, mut waiting) = (10.0f64, VecDeque::new(), 0, 0);
        for tick in 0..60_000 {
            let now = Duration::from_millis(tick);
            while in_flight.pop_front_if(|acknowledged| *acknowledged <= tick).is_some() {
                window += window.recip();
            }
            while ((in_flight.len() + queue.packets) as f64) < window {
                queue.push(udp(1, 1500), now);
            }
            in_flight.extend(queue.pop(now).map(|_| tick + ROUND_TRIP).inspect(|_| sent += 1));
            window /= if queue.take_dropped() > 0 { 2.0 } else { 1.0 };
            waiting += queue.packets;
        }
        assert!(sent > 55_000 && waiting / 60_000 < 20, "{sent} {waiting}");
    }

    proptest! {
        #![proptest_config(cases(40))]
        #[test]
        fn any_bytes_leave_once_or_are_counted_as_dropped_and_nothing_stays(
            packets in prop::collection::vec(prop::collection::vec(prop_oneof![Just(0x45), Just(0x60), Just(6), any::<u8>()], 0..50), 0..1500),
            step_ms in 0u64..50,
        ) {
            let mut queue = FairQueue::new(TARGET);
            packets.iter().for_each(|packet| queue.push(packet.clone(), Duration::ZERO));
            let left = (0..).map_while(|tick| queue.pop(Duration::from_millis(tick * step_ms))).count();
            prop_assert_eq!(left + queue.take_dropped() as usize, packets.len());
            prop_assert!(queue.is_empty() && queue.flows.is_empty());
        }
    }
}
