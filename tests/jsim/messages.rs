//! Messages and boxes, where no recording shows them.

use crate::refusal;
use crate::support::{Log, for_each_engine, on_every_engine};
use baton_sim::jsim::prelude::*;

fn letter(taken: SimResult<Option<JSimMessage>>) -> Option<char> {
    taken.expect("a message or none").map(|message| *message.get_data().expect("a letter"))
}

#[test]
fn a_wrong_cast_names_both_types() {
    let message = JSimMessage::indirect(7);
    assert_eq!(refusal(message.get_data::<u32>()), "the message carries `i32`, not `u32`");
    assert_eq!(message.get_data::<i32>().ok(), Some(&7));
    assert!(refusal(message.with_type(-1)).contains("-1"));
}

#[test]
fn a_box_can_be_searched_by_either_end() {
    on_every_engine(|_| {
        let (a, b, mail) = (spawn(passivate), spawn(passivate), JSimMessageBox::new());
        let messages = [
            JSimMessage::symmetric(&b, &a, 'v'),
            JSimMessage::indirect('w'),
            JSimMessage::from_sender(&a, 'x'),
            JSimMessage::for_receiver(&b, 'y'),
            JSimMessage::symmetric(&a, &b, 'z'),
        ];
        messages.into_iter().try_for_each(|message| mail.send_message_without_blocking(message))?;
        assert_eq!(letter(mail.get_first_message_from_sender(&a)), Some('x'));
        assert_eq!(letter(mail.get_first_message_for_receiver(&b)), Some('y'));
        let from_a = || letter(mail.get_first_message_from_and_for(Some(a), None));
        assert_eq!([from_a(), from_a(), from_a()], [Some('w'), Some('z'), None]);
        assert_eq!(letter(mail.get_first_message_from_and_for(None, Some(b))), None);
        assert_eq!(mail.get_first_message()?.map(|message| message.get_real_sender()), Some(None));
        assert!(mail.is_empty());
        Ok(())
    });
}

#[test]
fn the_main_program_can_send_but_not_block_or_receive() {
    let lines = on_every_engine(|sim| {
        let (log, mail) = (Log::default(), JSimMessageBox::new());
        let its_log = log.clone();
        let reader = spawn(move || {
            its_log.add(receive_message_with_blocking(None)?.get_data::<char>()?);
            Ok(())
        });
        sim.run_until(2.0)?;
        assert!(
            refusal(send_message_with_blocking(JSimMessage::for_receiver(&reader, 'x'))).contains("only a process")
        );
        assert!(refusal(mail.receive_message_with_blocking(None)).contains("only a process"));
        assert!(refusal(receive_message_without_blocking(None)).contains("no process"));
        assert!(refusal(send_message_without_blocking(JSimMessage::indirect('y'))).contains("names no receiver"));
        send_message_without_blocking(JSimMessage::for_receiver(&reader, 'z'))?;
        sim.run()?;
        Ok(log.lines())
    });
    assert_eq!(lines, ["2 z"]);
}

#[test]
fn senders_to_a_process_that_ends_stay_blocked_and_the_run_says_so() {
    on_every_engine(|sim| {
        let deaf = spawn(|| hold(1.0)).named("deaf");
        let senders = [0.0, 2.0].map(|delay| {
            spawn(move || hold(delay).and_then(|()| send_message_with_blocking(JSimMessage::for_receiver(&deaf, 'x'))))
        });
        let Stop::Stuck(waiting) = sim.run()? else { panic!("the senders should be stuck") };
        assert_eq!(waiting.iter().map(|wait| wait.target()).collect::<Vec<_>>(), ["the message box of deaf"; 2]);
        assert_eq!(letter(deaf.get_message_box()?.get_first_message()), Some('x'));
        let states = senders.map(|sender| sender.get_process_state());
        assert_eq!(states, [JSimProcessState::Scheduled, JSimProcessState::BlockedOnMessageSend]);
        Ok(())
    });
}

#[test]
fn an_ended_process_keeps_its_box_while_that_has_a_message_or_a_handle() {
    on_every_engine(|sim| {
        let (with_message, with_handle) = (spawn(|| Ok(())), spawn(|| Ok(())));
        send_message_without_blocking(JSimMessage::for_receiver(&with_message, 'x'))?;
        let handle = with_handle.get_message_box()?;
        for _ in 0..200 {
            assert!(spawn(|| Ok(())).get_message_box()?.is_empty());
            sim.run()?;
        }
        assert_eq!(letter(with_message.get_message_box()?.get_first_message()), Some('x'));
        assert_eq!(with_handle.get_message_box()?, handle);
        Ok(())
    });
}

#[test]
fn boxes_and_ends_from_another_simulation_are_refused() {
    for_each_engine(|engine| {
        let build = || (Simulation::builder().engine(engine).build(), JSimMessageBox::new(), spawn(passivate));
        let ((_first, theirs, stranger), (second, ours, _)) = (build(), build());
        spawn(move || {
            for refused in [
                theirs.send_message_with_blocking(JSimMessage::indirect(())),
                theirs.send_message_without_blocking(JSimMessage::indirect(())),
                theirs.receive_message_with_blocking(None).map(drop),
                theirs.get_first_message().map(drop),
                ours.send_message_with_blocking(JSimMessage::for_receiver(&stranger, ())),
                ours.send_message_without_blocking(JSimMessage::from_sender(&stranger, ())),
                ours.receive_message_with_blocking(Some(stranger)).map(drop),
            ] {
                assert!(refusal(refused).contains("another simulation"));
            }
            assert!(ours.is_empty() && theirs.is_empty());
            Ok(())
        });
        second.run()
    });
}
