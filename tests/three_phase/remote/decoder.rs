//! The decoder, on messages that are good, damaged or random.

// The messages are no part of the library's interface, so the test compiles their source for itself.
#[path = "../../../src/three_phase/remote/wire.rs"]
#[allow(dead_code, reason = "only decoding is tested")]
mod wire;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use wire::{BUFFER, LineError, LineReader, MAX_MESSAGE, Reply, Request};

fn number(random: &mut Random) -> u64 {
    random.random::<u64>() >> random.random_range(0..64)
}

fn time(random: &mut Random) -> f64 {
    f64::from_bits(random.random_range(0..f64::INFINITY.to_bits()))
}

fn request(random: &mut Random) -> Request<'static> {
    let commit = Request::Commit { id: number(random), time: time(random), rank: number(random) };
    let hello = Request::Hello { version: 1, token: random.random::<bool>().then_some("~t0ken!") };
    let (cancel, start) = (Request::Cancel(number(random)), Request::Start(time(random)));
    [commit, hello, cancel, start, Request::Clear, Request::Begin, Request::Next, Request::Ping]
        [random.random_range(0..8)]
}

fn reply(random: &mut Random) -> Reply<'static> {
    let [max_message, max_events, idle_millis, id] = [(); 4].map(|()| number(random));
    let welcome = Reply::Welcome { version: random.random(), max_message, max_events, idle_millis };
    let refused = Reply::Refused { code: "idle", reason: "for  a reason " };
    [welcome, refused, Reply::Due(id), Reply::B(time(random)), Reply::C(time(random)), Reply::Empty]
        [random.random_range(0..6)]
}

#[test]
fn every_message_reads_back_as_it_was() {
    let random = &mut Random::seed_from_u64(1);
    for _ in 0..3000 {
        let (request, reply) = (request(random), reply(random));
        assert!(Request::decode(&request.to_string()) == Ok(request), "{request}");
        assert_eq!(Reply::decode(&reply.to_string()), Ok(reply));
    }
}

fn damaged_stream(random: &mut Random) -> Vec<u8> {
    let pairs = (0..random.random_range(0..60)).map(|_| format!("{}\n{}\n", request(random), reply(random)));
    let mut bytes = pairs.collect::<String>().into_bytes();
    for _ in 0..random.random_range(0..8) {
        let from = random.random_range(0..=bytes.len());
        let to = bytes.len().min(from + random.random_range(0..4));
        let damage = match random.random_range(0..5) {
            0 => Vec::new(),
            1 => (0..random.random_range(0..20)).map(|_| random.random::<u8>()).collect(),
            2 => vec![b'9'; random.random_range(0..2 * MAX_MESSAGE)],
            3 => vec![b"\n\r -+.e0"[random.random_range(0..8)]; random.random_range(1..3)],
            _ => ["NaN", "inf", "1e999999999999", "18446744073709551616"][random.random_range(0..4)].into(),
        };
        bytes.splice(from..to, damage);
    }
    bytes
}

#[test]
fn no_stream_makes_it_panic_or_allocate_beyond_its_buffer() {
    let (mut good, mut malformed, mut too_long, mut not_text) = (0, 0, 0, 0);
    for seed in 0..1000 {
        let random = &mut Random::seed_from_u64(seed);
        let (stream, largest_read) = (damaged_stream(random), 1 << random.random_range(3..14));
        // What must come, by the protocol's definition, however the stream is cut into reads.
        let mut expected = stream.split_inclusive(|&byte| byte == b'\n');
        let mut unread = &stream[..];
        let allocated = allocation_counter::measure(|| {
            let mut lines = LineReader::new();
            loop {
                let line = lines.next(|buffer| {
                    let count = buffer.len().min(random.random_range(1..=largest_read));
                    std::io::Read::read(&mut unread, &mut buffer[..count])
                });
                let raw = expected.next().unwrap_or_default();
                let body = raw.strip_suffix(b"\n").unwrap_or(raw);
                let text = body.strip_suffix(b"\r").unwrap_or(body);
                assert_eq!(matches!(line, Err(LineError::TooLong)), body.len() >= MAX_MESSAGE, "seed {seed}");
                match line {
                    Ok(line) => {
                        assert_eq!(line.as_bytes(), text, "seed {seed}");
                        match (Request::decode(line), Reply::decode(line)) {
                            (Ok(Request::Commit { time, .. } | Request::Start(time)), _)
                            | (_, Ok(Reply::B(time) | Reply::C(time))) => {
                                assert!(time.is_finite() && time.is_sign_positive(), "seed {seed}");
                            }
                            (Err(_), Err(_)) => malformed += 1,
                            _ => good += 1,
                        }
                    }
                    Err(LineError::NotText) => {
                        assert!(text.iter().any(|byte| !byte.is_ascii() || byte.is_ascii_control()), "seed {seed}");
                        not_text += 1;
                    }
                    Err(LineError::TooLong) => break too_long += 1,
                    Err(_) => break assert!(!raw.ends_with(b"\n"), "seed {seed}"),
                }
            }
        });
        assert_eq!((allocated.count_total, allocated.bytes_total), (1, BUFFER as u64), "seed {seed}");
    }
    assert!([good, malformed, too_long, not_text].iter().all(|&count| count > 100), "each outcome must be met");
}
