use baton_sim::prelude::*;
use baton_sim::resource::LinkedListStat;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::watchdog;

#[test]
fn random_calls_agree_with_a_vector() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let (list, mut model) = (LinkedListStat::new(), Vec::new());
    for _ in 0..5000 {
        let (item, index, size) = (rng.random_range(0..6), rng.random_range(0..model.len() + 2), model.len());
        let first_equal = model.iter().position(|&other| other == item);
        assert_eq!((list.index_of(&item), list.contains(&item)), (first_equal, first_equal.is_some()));
        assert_eq!(list.last_index_of(&item), model.iter().rposition(|&other| other == item));
        assert_eq!(list.get(index).ok(), model.get(index).copied());
        assert_eq!((list.get_first().ok(), list.get_last().ok()), (model.first().copied(), model.last().copied()));
        match rng.random_range(0..8) {
            0 => {
                list.add_first(item);
                model.insert(0, item);
            }
            1 => {
                list.add(item);
                model.push(item);
            }
            2 => {
                let expected = (index <= size).then(|| model.splice(index..index, [item, 9]).count());
                assert_eq!(list.add_all_at(index, [item, 9]).is_ok(), expected.is_some());
            }
            3 => assert_eq!(list.remove_first().ok(), (size > 0).then(|| model.remove(0))),
            4 => assert_eq!(list.remove_last().ok(), model.pop()),
            5 => assert_eq!(list.remove_at(index).ok(), (index < size).then(|| model.remove(index))),
            6 => assert_eq!(list.remove(&item), first_equal.map(|index| model.remove(index)).is_some()),
            _ => assert_eq!(list.set(index, item).ok(), model.get_mut(index).map(|old| std::mem::replace(old, item))),
        }
        assert_eq!((list.to_vec(), list.stat_size().last_value()), (model.clone(), model.len() as f64));
    }
}

#[test]
fn an_iterator_walks_both_ways_edits_and_fails_fast() -> SimResult {
    let list: LinkedListStat<_> = "abc".chars().collect();
    assert!(list.list_iterator(4).is_err());
    let mut place = list.list_iterator(3)?;
    assert!(!place.has_next() && place.next().is_err() && place.remove().is_err());
    assert_eq!((place.previous()?, place.previous()?, place.remove()?), ('c', 'b', 'b'));
    assert!(place.set('?').is_err());
    place.add('x')?;
    assert_eq!((place.next_index(), place.next()?, place.set('y')?), (2, 'c', 'c'));
    assert_eq!(list.to_vec(), ['a', 'x', 'y']);
    assert_eq!(
        (place.remove()?, place.previous_index(), place.previous()?, place.previous()?),
        ('y', Some(1), 'x', 'a')
    );
    assert!(!place.has_previous() && place.previous().is_err());
    list.remove_first()?;
    assert!(place.next().unwrap_err().to_string().contains("changed"));
    Ok(())
}

#[test]
fn probes_are_live_and_follow_the_switch() -> SimResult {
    let list = LinkedListStat::new().named("queue");
    let (size, stay) = (list.stat_size(), list.stat_sojourn());
    let sim = Simulation::new();
    assert!(list.init_stat().is_err());
    list.add_all([1, 2]);
    sim.run_until(2.0)?;
    list.set_stat_collecting(true)?;
    sim.run_until(3.0)?;
    list.remove_first()?;
    assert!(list.set_stat_collecting(true).is_err());
    sim.run_until(6.0)?;
    list.set_stat_collecting(false)?;
    list.clear();
    sim.run_until(9.0)?;
    assert_eq!((size.average(), size.min(), stay.number_obs(), stay.average()), (Some(1.25), 1.0, 1, Some(3.0)));
    let expected = "\
name   measure  count  mean   std dev  min  max  now
queue  length          1.25  0.433013    1    2    0
       stay         1     3       n/a    3    3
";
    assert_eq!(list.report(), expected);
    Ok(())
}

#[test]
fn observers_of_the_probes_hear_the_list_and_may_read_it() {
    watchdog(|| {
        let sim = Simulation::new();
        let (list, sizes, stays) = (LinkedListStat::new(), Tally::new(), Tally::new());
        let (heard, inner) = (sizes.clone(), list.clone());
        list.stat_size().add_observer(move |size| heard.add(10.0 * size + inner.size() as f64));
        let heard = stays.clone();
        list.stat_sojourn().add_observer(move |stay| heard.add(stay));
        list.add_all([1, 2]);
        sim.run_until(4.0).unwrap();
        list.clear();
        assert_eq!((sizes.sum(), sizes.number_obs(), stays.sum()), (11.0 + 22.0 + 10.0, 4, 8.0));
        list.stat_size().clear_observers();
    });
}

#[test]
fn the_destructor_of_an_item_may_use_the_list() {
    struct Job(LinkedListStat<Job>, Tally);
    impl Drop for Job {
        fn drop(&mut self) {
            self.1.add(self.0.size() as f64);
        }
    }
    watchdog(|| {
        let (list, sizes) = (LinkedListStat::new(), Tally::new());
        let job = || Job(list.clone(), sizes.clone());
        list.add_all([job(), job()]);
        assert!(list.add_at(3, job()).is_err() && list.set(2, job()).is_err());
        list.clear();
        assert_eq!((sizes.number_obs(), sizes.sum()), (4, 4.0));
    });
}
