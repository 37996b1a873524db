//! The executive on a server, as in Pidd and Cassel's JUST (feature `remote`).
//!
//! The server keeps the event list and the clock, and says which phase comes next. The model stays in the client, and
//! gives the same trace as it does on its own. Run the program `baton-executive`, or a [`Server`] in a program of your
//! own, and give its address to [`SimulationBuilder::remote`].

mod client;
mod connection;
mod run_state;
mod server;
mod session;
mod socket;
mod token;
mod wire;

pub use server::{RunningServer, Server};

use super::executive::Executive;
use crate::builder::SimulationBuilder;
use client::{Client, RemoteList};
use std::{net::SocketAddr, time::Duration};
use token::Token;

/// Where a simulation's executive is, and how to talk to it. An address alone converts into one.
///
/// ```
/// use baton_sim::{Simulation, three_phase::remote::Remote};
/// use std::time::Duration;
///
/// let executive = Remote::new("127.0.0.1:7477").timeout(Duration::from_secs(5));
/// let builder = Simulation::builder().remote(executive);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Remote {
    address: String,
    token: Option<Token>,
    timeout: Duration,
}

impl Remote {
    /// The server at `address`, which is `host:port`. The token is that in `BATON_EXECUTIVE_TOKEN`, if there is one.
    pub fn new(address: impl Into<String>) -> Remote {
        Remote { address: address.into(), token: Token::from_environment(), timeout: Duration::from_secs(30) }
    }

    /// The token that the server asks for.
    pub fn token(mut self, token: impl Into<String>) -> Remote {
        self.token = Some(Token::new(token.into()));
        self
    }

    /// How long the server may take to accept the connection or to answer, 30 seconds by default.
    pub fn timeout(mut self, timeout: Duration) -> Remote {
        self.timeout = timeout;
        self
    }
}

impl From<&str> for Remote {
    fn from(address: &str) -> Remote {
        Remote::new(address)
    }
}

impl From<&String> for Remote {
    fn from(address: &String) -> Remote {
        Remote::new(address)
    }
}

impl From<String> for Remote {
    fn from(address: String) -> Remote {
        Remote::new(address)
    }
}

impl From<SocketAddr> for Remote {
    fn from(address: SocketAddr) -> Remote {
        Remote::new(address.to_string())
    }
}

impl SimulationBuilder {
    /// Has a [remote executive](crate::three_phase::remote) keep the event list and the clock, and drive the phases
    /// (feature `remote`). The trace stays the same, also with processes and events. It takes the place of any
    /// [`event_list`](Self::event_list).
    ///
    /// The first run connects. If the server cannot be reached, refuses, dies or falls silent, that run and all later
    /// ones return [`Io`](crate::SimError::Io), between two phases. The simulation can still be read and dropped.
    pub fn remote(self, executive: impl Into<Remote>) -> Self {
        let list = RemoteList::default();
        let client = Client::new(executive.into(), list.clone());
        self.delegate(list, |kernel| drop(Executive::install(kernel, Box::new(client))))
    }
}
