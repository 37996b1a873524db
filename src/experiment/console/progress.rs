//! How far a run has come, and what comes next.

use super::driver::{Frame, Status};
use super::forecast::Forecast;
use super::look::ModelView;
use crate::report::html::{Text, grouped, remark, shortened};
use crate::trace::Short;

pub(super) struct Progress<'a> {
    frame: &'a Frame,
    view: &'a ModelView,
    /// Of this round, if they are known.
    end: Option<f64>,
    coming_warm_up: Option<f64>,
    /// How many rounds there are, if the model resets itself.
    rounds: Option<usize>,
}

impl<'a> Progress<'a> {
    pub(super) fn of(frame: &'a Frame, view: &'a ModelView, forecast: Option<&Forecast>) -> Progress<'a> {
        let picture = &view.contents.picture;
        let is_over = matches!(frame.status, Status::Finished | Status::Failed);
        // A model that depends on more than its parameters and its seed can outrun the forecast.
        let round = forecast.and_then(|forecast| forecast.rounds.get(picture.round as usize));
        let round = round.filter(|round| !is_over && round.end >= frame.time);
        let warm_up = round.and_then(|round| round.warm_up);
        Progress {
            frame,
            view,
            end: if frame.status == Status::Finished { Some(frame.time) } else { round.map(|round| round.end) },
            coming_warm_up: warm_up.filter(|&time| time >= frame.time && picture.warm_up != Some(time)),
            rounds: forecast.map(|forecast| forecast.rounds.len()).filter(|&rounds| rounds > 1 && round.is_some()),
        }
    }

    fn phrase(&self, time: f64) -> String {
        self.view.contents.picture.style.phrase(time, &Short(time))
    }

    /// A bar, and the same in words.
    pub(super) fn html(&self) -> String {
        let (now, picture) = (self.frame.time, &self.view.contents.picture);
        let whole = self.end.or(self.view.horizon);
        let share = |time: f64| whole.map_or(0.0, |whole| if time >= whole { 100.0 } else { 100.0 * time / whole });
        let stretch = match self.rounds {
            Some(rounds) => format!("round {} of {}", grouped(picture.round + 1), grouped(rounds as u64)),
            None => "the run".to_owned(),
        };
        let mut words = match (self.frame.status, self.end, self.view.horizon) {
            (Status::Finished, ..) => format!("Finished at {}.", self.phrase(now)),
            (Status::Failed, ..) => format!("Failed at {}.", self.phrase(now)),
            (_, Some(end), _) => format!("{}% of {stretch}, which ends at {}.", share(now).floor(), self.phrase(end)),
            (_, _, Some(time)) => format!("It runs to {}, and the model may then go on.", self.phrase(time)),
            _ => "The end of the run is not known.".to_owned(),
        };
        let mut bar = format!("<i style=\"width:{:.2}%\"></i>", share(now));
        let marks = [
            ("warm-up", picture.warm_up, "The warm-up was cut at"),
            ("warm-up", self.coming_warm_up, "The warm-up will be cut at"),
            ("target", self.frame.target, "It will pause at"),
        ];
        for (class, time, sentence) in marks {
            let Some(time) = time.filter(|&time| self.end.is_none_or(|end| time <= end)) else { continue };
            words += &format!(" {sentence} {}.", self.phrase(time));
            if whole.is_some_and(|whole| time <= whole) {
                bar += &format!("<b class=\"{class}\" style=\"left:{:.2}%\"></b>", share(time));
            }
        }
        format!("<p>{}</p><div class=\"track\" aria-hidden=\"true\">{bar}</div>", Text(&words))
    }

    /// The event list, with what the main program does in between.
    pub(super) fn event_list(&self) -> String {
        let ((entries, all), style) = (&self.view.events, &self.view.contents.picture.style);
        if matches!(self.frame.status, Status::Finished | Status::Failed) {
            return remark("The run is over.");
        }
        let mut rows: Vec<(f64, &str, &str)> = entries.iter().map(|(time, name)| (*time, &**name, "")).collect();
        let horizon = self.view.horizon.filter(|&time| ![self.end, self.coming_warm_up].contains(&Some(time)));
        let milestones = [
            (self.coming_warm_up, "end of the warm-up"),
            (horizon, "the main program goes on"),
            (self.end, if self.rounds.is_some() { "end of this round" } else { "end of the run" }),
        ];
        for (time, what) in milestones {
            let Some(time) = time else { continue };
            let place = rows.partition_point(|row| row.0 <= time);
            if place < rows.len() || entries.len() == *all {
                rows.insert(place, (time, what, " class=\"milestone\""));
            }
        }
        let mut html = String::from("<table>");
        for (time, what, class) in rows {
            let time = style.time(time, &Short(time));
            html += &format!("<tr{class}><td>{}</td><td>{}</td></tr>", Text(&time), Text(&shortened(what, 120)));
        }
        html + "</table>" + &super::view::more(all - entries.len())
    }
}
