//! No message is lost or doubled by a timeout, an interrupt, a termination or a reset.

use crate::support::{Log, for_each_engine, on_every_engine};
use baton_sim::SimulationEntity as _;
use baton_sim::jsim::prelude::*;

fn terminate(process: ProcessId) -> SimResult {
    baton_sim::ProcessControl::terminate(&process)
}

/// A box, with a log of what its users saw.
#[derive(Clone, Default)]
struct Office {
    mail: JSimMessageBox,
    log: Log,
}

impl Office {
    fn start(&self, body: impl FnOnce(&Office) -> SimResult + Send + 'static) -> ProcessId {
        let office = self.clone();
        spawn(move || body(&office))
    }

    fn post(&self, letter: char) -> SimResult {
        self.mail.send_message_without_blocking(JSimMessage::indirect(letter))
    }

    fn send(&self, letter: char) -> SimResult {
        self.mail.send_message_with_blocking(JSimMessage::indirect(letter))?;
        self.log.add(format!("sent {letter}"));
        Ok(())
    }

    fn receive(&self) -> SimResult {
        self.log.add(format!("got {}", self.mail.receive_message_with_blocking(None)?.get_data::<char>()?));
        Ok(())
    }

    fn left(&self) -> SimResult<String> {
        let mut letters = String::new();
        while let Some(message) = self.mail.get_first_message()? {
            letters.push(*message.get_data()?);
        }
        Ok(letters)
    }
}

#[test]
fn a_message_that_ties_with_the_receivers_timeout_is_delivered_or_stays() {
    for (sender_first, lines, left) in [(true, &["5 got x"][..], ""), (false, &[], "x")] {
        let outcome = on_every_engine(move |sim| {
            let office = Office::default();
            let sender = || office.start(|office| hold(5.0).and_then(|()| office.post('x')));
            let early = sender_first.then(sender);
            office.start(|office| timeout(5.0, || office.receive()).map(drop));
            early.unwrap_or_else(sender);
            sim.run()?;
            Ok((office.log.lines(), office.left()?))
        });
        assert_eq!((outcome.0, outcome.1.as_str()), (lines.iter().map(ToString::to_string).collect(), left));
    }
}

#[test]
fn a_sender_that_times_out_or_is_terminated_takes_its_message_with_it() {
    on_every_engine(|sim| {
        let office = Office::default();
        office.post('a')?;
        office.start(|office| timeout(1.0, || office.send('b')).map(drop));
        let victim = office.start(|office| office.send('c'));
        office.start(|office| office.send('d'));
        sim.run_until(2.0)?;
        terminate(victim)?;
        assert_eq!(office.left()?, "ad");
        sim.run()?;
        assert_eq!(office.log.lines(), ["2 sent d"]);
        Ok(())
    });
}

#[test]
fn a_terminated_receivers_message_goes_to_the_next_or_back_to_its_place() {
    on_every_engine(|sim| {
        let office = Office::default();
        let [first, second] = [(); 2].map(|()| office.start(Office::receive));
        sim.run()?;
        office.post('a')?;
        terminate(first)?;
        assert_eq!((second.get_process_state(), office.mail.is_empty()), (JSimProcessState::Scheduled, true));
        office.post('b')?;
        terminate(second)?;
        assert_eq!(office.left()?, "ab");
        Ok(())
    });
}

#[test]
fn an_interrupt_after_the_message_was_taken_waits_for_the_senders_next_call() {
    let lines = on_every_engine(|sim| {
        let office = Office::default();
        let sender = office.start(|office| {
            office.send('a')?;
            (0..2).for_each(|_| office.log.add(hold(1.0).unwrap_err()));
            Ok(())
        });
        sim.run()?;
        assert_eq!(office.left()?, "a");
        sender.interrupt_with(1)?;
        sender.interrupt_with(2)?;
        sim.run()?;
        Ok(office.log.lines())
    });
    assert_eq!(lines, ["0 sent a", "0 the wait was interrupted: 1", "0 the wait was interrupted: 2"]);
}

#[test]
fn a_cancelled_sender_whose_message_was_taken_succeeds_when_its_timeout_runs_out() {
    let lines = on_every_engine(|sim| {
        let office = Office::default();
        let sender = office.start(|office| timeout(5.0, || office.send('a')).map(drop));
        sim.run_until(1.0)?;
        assert_eq!(office.left()?, "a");
        sender.cancel()?;
        sim.run()?;
        Ok(office.log.lines())
    });
    assert_eq!(lines, ["5 sent a"]);
}

#[test]
fn a_reset_keeps_every_message_but_those_of_blocked_senders() {
    on_every_engine(|sim| {
        let office = Office::default();
        office.start(Office::receive);
        sim.run()?;
        office.post('a')?;
        office.post('b')?;
        sim.reset()?;
        office.start(|office| office.send('c'));
        sim.run()?;
        assert_eq!(office.mail.get_number_of_messages(), 3);
        sim.reset()?;
        assert_eq!((office.left()?.as_str(), office.log.lines().len()), ("ab", 0));
        Ok(())
    });
}

#[test]
fn a_restarted_process_finds_its_own_box_as_it_was() {
    struct Reader(Log);

    impl JSimProcess for Reader {
        fn life(&self) -> SimResult {
            loop {
                self.0.add(receive_message_with_blocking(None)?.get_data::<char>()?);
            }
        }
    }

    let lines = on_every_engine(|sim| {
        let reader = Process::new(Reader(Log::default()));
        reader.activate_now()?;
        sim.run_until(4.0)?;
        "ab".chars()
            .try_for_each(|letter| send_message_without_blocking(JSimMessage::for_receiver(&reader, letter)))?;
        sim.reset()?;
        reader.activate(1.0)?;
        sim.run()?;
        Ok(reader.0.lines())
    });
    assert_eq!(lines, ["1 a", "1 b"]);
}

#[test]
fn the_destructor_of_a_withdrawn_message_may_use_the_box() {
    struct Farewell(Office);

    impl Drop for Farewell {
        fn drop(&mut self) {
            self.0.post('z').expect("the box is free");
        }
    }

    on_every_engine(|sim| {
        let office = Office::default();
        office.start(|office| {
            let message = JSimMessage::indirect(Farewell(office.clone()));
            timeout(1.0, || office.mail.send_message_with_blocking(message)).map(drop)
        });
        sim.run()?;
        assert_eq!(office.left()?, "z");
        Ok(())
    });
}

/// Numbered messages, by what became of them.
#[derive(Clone, Debug, Default, PartialEq)]
struct Ledger {
    issued: u32,
    sent: Vec<u32>,
    withdrawn: Vec<u32>,
    received: Vec<u32>,
}

/// Sends, receives and meddles with its peers at random, on a coarse clock so that much happens at once.
struct Trader {
    mail: JSimMessageBox,
    peers: Shared<Vec<ProcessId>>,
    dice: JavaRandom,
    ledger: Shared<Ledger>,
}

impl Trader {
    fn peer(&self) -> ProcessId {
        self.peers.with(|peers| peers[self.dice.next_int(peers.len() as i32) as usize])
    }

    fn send(&self, blocking: bool) -> SimResult {
        let number = self.ledger.with(|ledger| {
            ledger.issued += 1;
            ledger.issued
        });
        let message = match self.dice.next_int(4) {
            0 => JSimMessage::for_receiver(&self.peer(), number),
            1 => JSimMessage::from_sender(&current()?, number),
            _ => JSimMessage::indirect(number),
        };
        let outcome = match blocking {
            true => self.mail.send_message_with_blocking(message),
            false => self.mail.send_message_without_blocking(message),
        };
        self.ledger.with(|ledger| match outcome {
            Ok(()) => ledger.sent.push(number),
            Err(SimError::TimedOut | SimError::Interrupted(_)) => ledger.withdrawn.push(number),
            Err(_) => {}
        });
        outcome
    }

    fn receive(&self) -> SimResult {
        let sender = (self.dice.next_int(3) == 0).then(|| self.peer());
        let number = *self.mail.receive_message_with_blocking(sender)?.get_data()?;
        self.ledger.with(|ledger| ledger.received.push(number));
        Ok(())
    }

    fn act(&self) -> SimResult {
        match self.dice.next_int(12) {
            0..3 => self.send(true),
            3 => self.send(false),
            4..9 => self.receive(),
            9 => self.peer().interrupt_with(()),
            10 => self.peer().cancel(),
            _ => hold(1.0),
        }
    }
}

impl JSimProcess for Trader {
    fn life(&self) -> SimResult {
        loop {
            match timeout(f64::from(self.dice.next_int(3)), || self.act()) {
                Ok(_) | Err(SimError::Interrupted(_) | SimError::Misuse(_)) => {}
                Err(ending) => return Err(ending),
            }
        }
    }
}

#[test]
fn under_random_endings_each_message_that_was_sent_turns_up_once_and_none_that_was_withdrawn() {
    for seed in 0..6 {
        let Ledger { sent, withdrawn, mut received, .. } = for_each_engine(move |engine| {
            let sim = Simulation::builder().engine(engine).build();
            let (mail, peers, ledger) = (JSimMessageBox::new(), Shared::default(), Shared::<Ledger>::default());
            let dice = JavaRandom::new()?.with_seed(seed);
            let hire = || {
                let (mail, peers, dice, ledger) = (mail.clone(), peers.clone(), dice.clone(), ledger.clone());
                Process::new(Trader { mail, peers, dice, ledger }).process_id()
            };
            peers.set((0..6).map(|_| hire()).collect());
            for _ in 0..1000 {
                match dice.next_int(100) as usize {
                    index @ 0..6 => terminate(peers.with(|peers| std::mem::replace(&mut peers[index], hire())))?,
                    6 => sim.reset()?,
                    _ => _ = sim.step()?,
                }
                peers
                    .get()
                    .iter()
                    .filter(|peer| peer.is_idle() && dice.next_boolean())
                    .try_for_each(JSimControl::activate_now)?;
            }
            sim.shutdown()?;
            while let Some(message) = mail.get_first_message()? {
                let number = *message.get_data()?;
                ledger.with(|ledger| ledger.received.push(number));
            }
            Ok(ledger.get())
        });
        assert!(sent.len() > 100 && withdrawn.len() > 10, "seed {seed}: {} and {}", sent.len(), withdrawn.len());
        received.sort_unstable();
        assert!(received.windows(2).all(|pair| pair[0] != pair[1]), "seed {seed}: a message was doubled");
        assert!(sent.iter().all(|number| received.contains(number)), "seed {seed}: a message was lost");
        assert!(!withdrawn.iter().any(|number| received.contains(number)), "seed {seed}: a withdrawn one arrived");
    }
}
