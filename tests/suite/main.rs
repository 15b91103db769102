//! Tests of the library and the command as their users meet them. One binary, so that it links once.

mod bad_input;
mod blocks;
mod capacity;
mod captures;
mod channel_files;
mod coded;
mod command;
mod common;
mod error_rates;
mod fixtures;
mod formats;
mod layers;
mod open_loop;
mod outputs;
mod packets;
mod radio;
mod reference;
mod released_api;
mod reproduce;
mod sound;
mod sweep;
mod tags;
mod theory;
mod warnings;
mod web;
mod wiring;
