//! SoapySDR's C interface, loaded when it is first used. A program therefore starts on a machine without SoapySDR.
//!
//! The signatures are those of `SoapySDR/Device.h` in version 0.8. The library is never unloaded.

#![allow(unsafe_code, reason = "loading a C library and calling it cannot be checked by the compiler")]

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, OsString, c_char, c_int, c_long, c_void};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use libloading::Library;
use num_complex::Complex32;

use super::error::{Error, LIBRARY_VARIABLE, Result};

const API_VERSION: &str = "0.8.";
/// The library's file is the first of these that loads.
const LIBRARY_NAMES: &[&str] = if cfg!(target_os = "macos") {
    &["libSoapySDR.dylib", "/opt/homebrew/lib/libSoapySDR.dylib", "/usr/local/lib/libSoapySDR.dylib"]
} else if cfg!(windows) {
    &["SoapySDR.dll"]
} else {
    &["libSoapySDR.so.0.8", "libSoapySDR.so"]
};

pub type Arguments = BTreeMap<String, String>;
type Pointer = *mut c_void;

static LIBRARY: LazyLock<Result<Library>> = LazyLock::new(|| {
    let chosen = std::env::var_os(LIBRARY_VARIABLE);
    let names = chosen.map_or_else(|| LIBRARY_NAMES.iter().map(OsString::from).collect(), |path| vec![path]);
    // SAFETY: loading SoapySDR only runs its own initialisers. `getAPIVersion` has this signature in every version.
    let load = |name: &OsString| unsafe {
        let library = Library::new(name).ok()?;
        let version = library.get::<unsafe extern "C" fn() -> *const c_char>(b"SoapySDR_getAPIVersion").ok()?();
        text(version).starts_with(API_VERSION).then_some(library)
    };
    names.iter().find_map(load).ok_or_else(Error::not_installed)
});

/// Calls the C function `$name`, whose signature is given by the types. The caller answers for the pointers that it passes.
macro_rules! call {
    ($name:ident($($value:expr => $type:ty),*) -> $answer:ty) => {{
        type Function = unsafe extern "C" fn($($type),*) -> $answer;
        static FUNCTION: LazyLock<Result<Function>> = LazyLock::new(|| {
            let library = LIBRARY.as_ref().map_err(Error::clone)?;
            // SAFETY: the library has the version that these signatures are from.
            unsafe { library.get(stringify!($name).as_bytes()) }.map(|symbol| *symbol).map_err(Error::other)
        });
        #[allow(unused_unsafe, reason = "some callers are unsafe themselves")]
        FUNCTION.clone().map(|function| unsafe { function($($value),*) })
    }};
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Error::other(format!("{text:?} has a zero byte")))
}

/// Copies a C string. `pointer` must be null or end with a zero.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

/// `pointer` must be null or have `length` items.
unsafe fn items<'a, T>(pointer: *const T, length: usize) -> &'a [T] {
    if pointer.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(pointer, length) } }
}

/// The error with this `code`. Its message is that of the exception, if this thread's latest call has thrown one.
fn error(code: c_int) -> Error {
    // SAFETY: the message is a C string in thread-local storage.
    let message = call!(SoapySDRDevice_lastError() -> *const c_char).map(|message| unsafe { text(message) });
    Error { code, message: message.unwrap_or_default() }
}

/// Gives `answer`, unless the call that made it has thrown an exception.
fn checked<T>(answer: Result<T>) -> Result<T> {
    if call!(SoapySDRDevice_lastStatus() -> c_int)? == 0 { answer } else { Err(error(0)) }
}

/// A stream's functions answer with a count, or with a negative error code.
fn counted(answer: Result<c_int>) -> Result<usize> {
    answer.and_then(|count| usize::try_from(count).map_err(|_| error(count)))
}

/// `SoapySDRRange`
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Range {
    pub minimum: f64,
    pub maximum: f64,
    step: f64,
}

/// `SoapySDRKwargs`
#[repr(C)]
struct Kwargs {
    size: usize,
    keys: *const *const c_char,
    values: *const *const c_char,
}

/// Lends `arguments` to a C function.
fn with_kwargs<T>(arguments: &Arguments, function: impl FnOnce(*const Kwargs) -> Result<T>) -> Result<T> {
    let strings = arguments.keys().chain(arguments.values()).map(|string| c_string(string));
    let strings = strings.collect::<Result<Vec<CString>>>()?;
    let pointers: Vec<_> = strings.iter().map(|string| string.as_ptr()).collect();
    let (keys, values) = pointers.split_at(arguments.len());
    function(&Kwargs { size: keys.len(), keys: keys.as_ptr(), values: values.as_ptr() })
}

/// The arguments of each device that matches.
pub fn enumerate(filter: &Arguments) -> Result<Vec<Arguments>> {
    let mut length = 0;
    let list = with_kwargs(filter, |filter| {
        checked(call!(SoapySDRDevice_enumerate(filter => *const Kwargs, &mut length => *mut usize) -> *mut Kwargs))
    })?;
    // SAFETY: the list has `length` items, and each has `size` keys and values.
    let copy = |found: &Kwargs| unsafe {
        let pairs = items(found.keys, found.size).iter().zip(items(found.values, found.size));
        pairs.map(|(key, value)| (text(*key), text(*value))).collect()
    };
    let found = unsafe { items(list, length) }.iter().map(copy).collect();
    call!(SoapySDRKwargsList_clear(list => *mut Kwargs, length => usize) -> ())?;
    Ok(found)
}

/// A device or a stream of the library.
struct Handle(Pointer);
// SAFETY: SoapySDR lets any thread use a device. A stream is used only through `&mut`.
unsafe impl Send for Handle {}
unsafe impl Sync for Handle {}

/// An open radio. It is closed once it and all its streams are dropped.
pub struct Device(Handle);

impl Drop for Device {
    fn drop(&mut self) {
        call!(SoapySDRDevice_unmake(self.0.0 => Pointer) -> c_int).ok();
    }
}

/// Declares methods of [`Device`], grouped by the kind of their answer. Each passes its numbers, and then its texts.
macro_rules! methods {
    ($($kind:ident { $($method:ident = $name:ident($($number:ident: $type:ty),* $(; $text:ident)?) -> $answer:ty;)* })*) => {
        impl Device {$($(
            pub fn $method(&self, $($number: $type,)* $($text: &str)?) -> Result<$answer> {
                $(let $text = c_string($text)?;)?
                methods!(@$kind $name(self.0.0 => Pointer $(, $number => $type)* $(, $text.as_ptr() => *const c_char)?) -> $answer)
            }
        )*)*}
    };
    (@value $name:ident($($argument:tt)*) -> $answer:ty) => { checked(call!($name($($argument)*) -> $answer)) };
    (@setter $name:ident($($argument:tt)*) -> $answer:ty) => { checked(call!($name($($argument)*) -> c_int)).map(drop) };
    (@text $name:ident($($argument:tt)*) -> $answer:ty) => {{
        let pointer = checked(call!($name($($argument)*) -> *mut c_char))?;
        // SAFETY: the answer is a C string, which is ours to free.
        let answer = unsafe { text(pointer) };
        call!(SoapySDR_free(pointer.cast() => Pointer) -> ()).map(|()| answer)
    }};
    (@texts $name:ident($($argument:tt)*) -> $answer:ty) => {{
        let mut length = 0;
        let mut list = checked(call!($name($($argument)*, &mut length => *mut usize) -> *mut *mut c_char))?;
        // SAFETY: the answer is `length` C strings, which are ours to free.
        let answer = unsafe { items(list, length).iter().map(|item| text(*item)).collect() };
        call!(SoapySDRStrings_clear(&mut list => *mut *mut *mut c_char, length => usize) -> ()).map(|()| answer)
    }};
    (@ranges $name:ident($($argument:tt)*) -> $answer:ty) => {{
        let mut length = 0;
        let list = checked(call!($name($($argument)*, &mut length => *mut usize) -> *mut Range))?;
        // SAFETY: the answer is `length` ranges, which are ours to free.
        let answer = unsafe { items(list, length) }.to_vec();
        call!(SoapySDR_free(list.cast() => Pointer) -> ()).map(|()| answer)
    }};
}

methods! {
    value {
        num_channels = SoapySDRDevice_getNumChannels(direction: c_int) -> usize;
        full_duplex = SoapySDRDevice_getFullDuplex(direction: c_int, channel: usize) -> bool;
        has_gain_mode = SoapySDRDevice_hasGainMode(direction: c_int, channel: usize) -> bool;
        gain = SoapySDRDevice_getGain(direction: c_int, channel: usize) -> f64;
        gain_range = SoapySDRDevice_getGainRange(direction: c_int, channel: usize) -> Range;
        frequency = SoapySDRDevice_getFrequency(direction: c_int, channel: usize) -> f64;
        component_frequency = SoapySDRDevice_getFrequencyComponent(direction: c_int, channel: usize; name) -> f64;
        sample_rate = SoapySDRDevice_getSampleRate(direction: c_int, channel: usize) -> f64;
        bandwidth = SoapySDRDevice_getBandwidth(direction: c_int, channel: usize) -> f64;
        has_hardware_time = SoapySDRDevice_hasHardwareTime(; clock) -> bool;
        hardware_time = SoapySDRDevice_getHardwareTime(; clock) -> i64;
    }
    setter {
        set_gain_mode = SoapySDRDevice_setGainMode(direction: c_int, channel: usize, automatic: bool) -> ();
        set_gain = SoapySDRDevice_setGain(direction: c_int, channel: usize, db: f64) -> ();
        set_sample_rate = SoapySDRDevice_setSampleRate(direction: c_int, channel: usize, rate: f64) -> ();
        set_bandwidth = SoapySDRDevice_setBandwidth(direction: c_int, channel: usize, width: f64) -> ();
        set_antenna = SoapySDRDevice_setAntenna(direction: c_int, channel: usize; name) -> ();
        set_clock_source = SoapySDRDevice_setClockSource(; name) -> ();
        set_time_source = SoapySDRDevice_setTimeSource(; name) -> ();
    }
    text {
        driver_key = SoapySDRDevice_getDriverKey() -> String;
        hardware_key = SoapySDRDevice_getHardwareKey() -> String;
        antenna = SoapySDRDevice_getAntenna(direction: c_int, channel: usize) -> String;
        read_sensor = SoapySDRDevice_readSensor(; name) -> String;
    }
    texts {
        antennas = SoapySDRDevice_listAntennas(direction: c_int, channel: usize) -> Vec<String>;
        list_frequencies = SoapySDRDevice_listFrequencies(direction: c_int, channel: usize) -> Vec<String>;
        list_clock_sources = SoapySDRDevice_listClockSources() -> Vec<String>;
        list_time_sources = SoapySDRDevice_listTimeSources() -> Vec<String>;
        list_sensors = SoapySDRDevice_listSensors() -> Vec<String>;
    }
    ranges {
        sample_rate_range = SoapySDRDevice_getSampleRateRange(direction: c_int, channel: usize) -> Vec<Range>;
        frequency_range = SoapySDRDevice_getFrequencyRange(direction: c_int, channel: usize) -> Vec<Range>;
        bandwidth_range = SoapySDRDevice_getBandwidthRange(direction: c_int, channel: usize) -> Vec<Range>;
    }
}

impl Device {
    pub fn open(arguments: &Arguments) -> Result<Arc<Self>> {
        let make = |arguments| checked(call!(SoapySDRDevice_make(arguments => *const Kwargs) -> Pointer));
        Ok(Arc::new(Self(Handle(with_kwargs(arguments, make)?))))
    }

    pub fn set_gain_element(&self, direction: c_int, channel: usize, name: &str, db: f64) -> Result<()> {
        let name = c_string(name)?;
        methods!(@setter SoapySDRDevice_setGainElement(
            self.0.0 => Pointer, direction => c_int, channel => usize, name.as_ptr() => *const c_char, db => f64) -> ())
    }

    pub fn set_frequency(&self, direction: c_int, channel: usize, hertz: f64, arguments: &Arguments) -> Result<()> {
        with_kwargs(arguments, |arguments| {
            methods!(@setter SoapySDRDevice_setFrequency(
                self.0.0 => Pointer, direction => c_int, channel => usize, hertz => f64, arguments => *const Kwargs) -> ())
        })
    }

    /// A stream of `Complex32` on these channels.
    pub fn stream(self: &Arc<Self>, direction: c_int, channels: &[usize]) -> Result<Stream> {
        let stream = with_kwargs(&Arguments::new(), |arguments| {
            checked(call!(SoapySDRDevice_setupStream(
                self.0.0 => Pointer, direction => c_int, c"CF32".as_ptr() => *const c_char,
                channels.as_ptr() => *const usize, channels.len() => usize, arguments => *const Kwargs) -> Pointer))
        })?;
        // SoapySDR takes an empty list to mean channel 0.
        Ok(Stream { device: self.clone(), stream: Handle(stream), channels: channels.len().max(1), is_active: false })
    }
}

/// A stream in one direction. It is deactivated and closed when it is dropped.
pub struct Stream {
    pub device: Arc<Device>,
    stream: Handle,
    channels: usize,
    is_active: bool,
}

/// [`call!`] for a function whose first arguments are the device and the stream.
macro_rules! call_stream {
    ($this:ident.$name:ident($($argument:tt)*) -> $answer:ty) => {
        call!($name($this.device.0.0 => Pointer, $this.stream.0 => Pointer $($argument)*) -> $answer)
    };
}

impl Stream {
    pub fn mtu(&self) -> Result<usize> {
        checked(call_stream!(self.SoapySDRDevice_getStreamMTU() -> usize))
    }

    pub fn activate(&mut self, flags: c_int, time_ns: i64) -> Result<()> {
        if !self.is_active {
            counted(
                call_stream!(self.SoapySDRDevice_activateStream(, flags => c_int, time_ns => i64, 0 => usize) -> c_int),
            )?;
        }
        self.is_active = true;
        Ok(())
    }

    pub fn deactivate(&mut self) -> Result<()> {
        if self.is_active {
            counted(call_stream!(self.SoapySDRDevice_deactivateStream(, 0 => c_int, 0 => i64) -> c_int))?;
        }
        self.is_active = false;
        Ok(())
    }

    /// Gives the number of samples. The driver sets `time_ns` to the time of the first, if it knows that.
    pub fn read(&mut self, channels: &mut [&mut [Complex32]], time_ns: &mut i64, timeout: Duration) -> Result<usize> {
        assert_eq!(channels.len(), self.channels, "the driver writes to a buffer for each channel");
        let length = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let buffers: Vec<_> = channels.iter_mut().map(|channel| channel.as_mut_ptr()).collect();
        counted(call_stream!(self.SoapySDRDevice_readStream(,
            buffers.as_ptr() => *const *mut Complex32, length => usize, &mut 0 => *mut c_int,
            time_ns => *mut i64, timeout.as_micros() as c_long => c_long) -> c_int))
    }

    pub fn write(
        &mut self,
        channels: &[&[Complex32]],
        mut flags: c_int,
        time_ns: i64,
        timeout: Duration,
    ) -> Result<usize> {
        assert_eq!(channels.len(), self.channels, "the driver reads a buffer for each channel");
        let length = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        let buffers: Vec<_> = channels.iter().map(|channel| channel.as_ptr()).collect();
        counted(call_stream!(self.SoapySDRDevice_writeStream(,
            buffers.as_ptr() => *const *const Complex32, length => usize, &mut flags => *mut c_int,
            time_ns => i64, timeout.as_micros() as c_long => c_long) -> c_int))
    }

    /// The flags of the next event of a transmit stream. It does not wait.
    pub fn read_status(&mut self) -> Result<c_int> {
        let mut flags = 0;
        counted(call_stream!(self.SoapySDRDevice_readStreamStatus(,
            &mut 0 => *mut usize, &mut flags => *mut c_int, &mut 0 => *mut i64, 0 => c_long) -> c_int))?;
        Ok(flags)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.deactivate().ok();
        call_stream!(self.SoapySDRDevice_closeStream() -> c_int).ok();
    }
}
