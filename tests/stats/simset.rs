use std::sync::Arc;

use baton_sim::prelude::*;
use baton_sim::resource::{Head, Link};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::panic_of;
use crate::support::watchdog;

/// Makes one random move, and the same in `model`.
fn random_move(rng: &mut Xoshiro256PlusPlus, heads: &[Head<usize>], links: &[Link<usize>], model: &mut [Vec<usize>]) {
    let (link, other) = (&links[rng.random_range(0..links.len())], &links[rng.random_range(0..links.len())]);
    let h = rng.random_range(0..heads.len());
    model.iter_mut().for_each(|list| list.retain(|item| item != &**link));
    let beside =
        model.iter().enumerate().find_map(|(h, list)| Some((h, list.iter().position(|item| item == &**other)?)));
    let place = match rng.random_range(0..20) {
        0 => {
            link.out();
            heads[h].clear();
            model[h].clear();
            None
        }
        1..=2 => {
            link.out();
            None
        }
        3..=6 => {
            link.in_to(&heads[h]);
            Some((h, model[h].len()))
        }
        7..=9 => {
            link.follow_head(&heads[h]);
            Some((h, 0))
        }
        10..=14 => {
            link.precede(other);
            beside
        }
        _ => {
            link.follow(other);
            beside.map(|(h, index)| (h, index + 1))
        }
    };
    if let Some((h, index)) = place {
        model[h].insert(index, **link);
    }
}

fn forwards(head: &Head<usize>) -> Vec<usize> {
    std::iter::successors(head.first(), Link::suc).map(|link| *link).collect()
}

#[test]
fn random_moves_agree_with_vectors() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (heads, links): ([_; 3], [_; 9]) = (Default::default(), std::array::from_fn(Link::new));
    let mut model = [vec![], vec![], vec![]];
    for _ in 0..5000 {
        random_move(&mut rng, &heads, &links, &mut model);
        for (head, list) in heads.iter().zip(&model) {
            assert_eq!(&forwards(head), list);
            assert!(std::iter::successors(head.last(), Link::pred).map(|link| *link).eq(list.iter().copied().rev()));
            assert_eq!((head.cardinal(), head.empty()), (list.len(), list.is_empty()));
        }
        for link in &links {
            let home = model.iter().position(|list| list.contains(link)).map(|h| heads[h].clone());
            assert_eq!((link.in_list(), link.head()), (home.is_some(), home));
        }
    }
}

#[test]
fn moves_from_several_threads_neither_hang_nor_corrupt() {
    watchdog(|| {
        let (heads, links): ([_; 2], [_; 4]) = (Default::default(), std::array::from_fn(Link::new));
        std::thread::scope(|scope| {
            for seed in 0..3 {
                let (heads, links, mut rng) = (&heads, &links, Xoshiro256PlusPlus::seed_from_u64(seed));
                scope.spawn(move || {
                    (0..10_000).for_each(|_| random_move(&mut rng, heads, links, &mut [vec![], vec![]]))
                });
            }
        });
        let mut listed = [forwards(&heads[0]), forwards(&heads[1])].concat();
        listed.sort_unstable();
        assert!(listed.into_iter().eq(links.iter().filter(|link| link.in_list()).map(|link| **link)));
    });
}

#[test]
fn links_compare_by_identity() {
    let link = Link::new(1);
    assert!(link == link.clone() && link != Link::new(1));
}

#[test]
fn dropping_a_long_list_frees_its_links_and_puts_the_held_ones_out() {
    let (head, data) = (Head::new(), Arc::new(()));
    (0..200_000).for_each(|_| Link::new(data.clone()).in_to(&head));
    let kept = head.last().unwrap();
    drop(head);
    assert_eq!(Arc::strong_count(&data), 2);
    assert!(!kept.in_list() && kept.pred().is_none());
}

#[test]
fn the_destructor_of_a_links_data_may_use_the_list() {
    struct Job(Head<Job>, Shared<Vec<usize>>);
    impl Drop for Job {
        fn drop(&mut self) {
            self.1.with(|seen| seen.push(self.0.cardinal()));
        }
    }
    watchdog(|| {
        let (head, seen) = (Head::new(), Shared::new(Vec::new()));
        (0..3).for_each(|_| Link::new(Job(head.clone(), seen.clone())).in_to(&head));
        head.remove_first();
        head.clear();
        assert_eq!(seen.get(), [2, 1, 0]);
    });
}

#[test]
fn a_head_measures_length_and_stay_from_when_it_was_made() -> SimResult {
    let sim = Simulation::new();
    sim.run_until(10.0)?;
    let (head, a, b) = (Head::new(), Link::new('a'), Link::new('b'));
    assert_eq!((head.mean_length(), head.mean_stay(), head.mean_stay_of_all()), (None, None, None));
    a.in_to(&head);
    sim.run_until(12.0)?;
    b.precede(&a);
    sim.run_until(14.0)?;
    a.out();
    sim.run_until(20.0)?;
    assert_eq!((a.enter_time(), b.enter_time()), (None, Some(12.0)));
    assert_eq!((head.mean_length(), head.mean_stay(), head.mean_stay_of_all()), (Some(1.2), Some(4.0), Some(6.0)));

    sim.reset()?;
    sim.run_until(2.0)?;
    assert_eq!(b.enter_time(), Some(0.0));
    b.out();
    assert_eq!((head.mean_length(), head.mean_stay()), (Some(1.0), Some(3.0)));
    Ok(())
}

#[test]
fn a_head_of_another_simulation_is_refused_before_the_link_moves() {
    let _first = Simulation::new();
    let (foreign, anchor) = (Head::new().named("old"), Link::new(0));
    anchor.in_to(&foreign);
    let _second = Simulation::new();
    let (own, link) = (Head::new(), Link::new(1));
    link.in_to(&own);
    assert!(panic_of(|| link.in_to(&foreign)).contains("list \"old\" belongs to another simulation"));
    assert!(panic_of(|| link.follow(&anchor)).contains("another simulation"));
    assert_eq!(link.head(), Some(own));
}
