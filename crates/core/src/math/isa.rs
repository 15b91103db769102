//! Chooses the instruction set, once, at run time.

use std::sync::OnceLock;

use fearless_simd::Level;

use crate::error::{Error, Result};
use crate::names;

/// The environment variable that forces a path.
const VARIABLE: &str = "PAIRWAVE_SIMD";

#[cfg(target_arch = "x86_64")]
type Baseline = fearless_simd::Sse2;
// Every 64-bit Arm has NEON. A scalar copy of the kernels would never run there, and takes far longer to compile.
#[cfg(target_arch = "aarch64")]
type Baseline = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Baseline = fearless_simd::Fallback;

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    /// AVX-512 as of Ice Lake and Zen 4.
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    /// AVX2 with FMA.
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// What every processor of the target has: SSE2 on x86-64, NEON on 64-bit Arm, and scalar code elsewhere.
    Portable(Baseline),
}

impl Isa {
    /// Every path of this machine, fastest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_variables, reason = "some targets have the portable path only")]
        let level = Level::new();
        let paths = [
            #[cfg(target_arch = "x86_64")]
            level.as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            level.as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            level.as_sse2().map(Self::Portable),
            #[cfg(target_arch = "aarch64")]
            level.as_neon().map(Self::Portable),
            #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
            Some(Self::Portable(Baseline::new())),
        ];
        paths.into_iter().flatten().collect()
    }

    /// The path that `PAIRWAVE_SIMD` names, or else the fastest.
    pub fn chosen() -> Result<Self> {
        static CHOSEN: OnceLock<Result<Isa>> = OnceLock::new();
        CHOSEN.get_or_init(|| Self::named(&std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy())).clone()
    }

    fn named(typed: &str) -> Result<Self> {
        let paths = Self::available();
        let wanted = names::fold(typed);
        let any = wanted.is_empty() || wanted == "auto";
        paths.iter().copied().find(|path| any || path.names().contains(&wanted.as_str())).ok_or_else(|| {
            let known: Vec<_> = paths.iter().flat_map(|path| path.names()).copied().collect();
            Error::input(format!("{VARIABLE}={typed} is not a path of this machine; use {}", names::either(&known)))
        })
    }

    /// The name that reports and `PAIRWAVE_SIMD` use.
    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// Every name that `PAIRWAVE_SIMD` accepts for this path.
    fn names(self) -> &'static [&'static str] {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => &["avx512"],
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => &["avx2"],
            Self::Portable(_) if cfg!(target_arch = "aarch64") => &["neon", "portable"],
            Self::Portable(_) => &["portable"],
        }
    }
}

/// Compiles `$body` once for each instruction set and runs the copy for `$isa`, with its token bound to `$simd`.
///
/// All that the body calls with the token must be `#[inline(always)]`, closures too, or it loses the instruction set.
macro_rules! vectorized {
    ($isa:expr, $simd:ident => $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::math::isa::Isa::Avx512($simd) => $crate::math::isa::vectorized!(@ $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::math::isa::Isa::Avx2($simd) => $crate::math::isa::vectorized!(@ $simd, $body),
            $crate::math::isa::Isa::Portable($simd) => $crate::math::isa::vectorized!(@ $simd, $body),
        }
    };
    (@ $simd:ident, $body:expr) => {
        $crate::math::lanes::enter($simd, #[inline(always)] || $body)
    };
}
pub(crate) use vectorized;

/// Like [`vectorized`], with further copies in which the named sizes are all the constant 1, 2, 3 or 4, so that the
/// loops of the common square links unroll. A path that does not [specialise](super::lanes::specialises) has only
/// the copy for 2.
macro_rules! vectorized_for_sizes {
    ($isa:expr, $simd:ident, [$($size:ident),+] => $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::math::isa::Isa::Avx512($simd) => vectorized_for_sizes!(@ $simd, [$($size),+], $body, 2 4 3 1),
            #[cfg(target_arch = "x86_64")]
            $crate::math::isa::Isa::Avx2($simd) => vectorized_for_sizes!(@ $simd, [$($size),+], $body, 2 4 3 1),
            #[cfg(target_arch = "x86_64")]
            $crate::math::isa::Isa::Portable($simd) => vectorized_for_sizes!(@ $simd, [$($size),+], $body, 2),
            #[cfg(not(target_arch = "x86_64"))]
            $crate::math::isa::Isa::Portable($simd) => vectorized_for_sizes!(@ $simd, [$($size),+], $body, 2 4 3 1),
        }
    };
    (@ $simd:ident, [$($size:ident),+], $body:expr, $constant:literal $($others:literal)*) => {
        if $($size == $constant)&&+ {
            $crate::math::isa::vectorized!(@ $simd, { $(let $size: usize = $constant;)+ $body })
        } else {
            vectorized_for_sizes!(@ $simd, [$($size),+], $body, $($others)*)
        }
    };
    (@ $simd:ident, [$($size:ident),+], $body:expr,) => {
        $crate::math::isa::vectorized!(@ $simd, $body)
    };
}
pub(crate) use vectorized_for_sizes;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_path_can_be_named_and_no_other() {
        for path in Isa::available() {
            assert_eq!(Isa::named(&path.name().to_uppercase()).unwrap().name(), path.name());
        }
        assert_eq!(Isa::named("").unwrap().name(), Isa::available()[0].name());
        assert!(Isa::named("mmx").unwrap_err().to_string().contains("portable"));
    }

    #[test]
    fn the_portable_path_is_neon_on_arm_and_only_there() {
        let portable = Isa::named("portable").unwrap();
        if cfg!(target_arch = "aarch64") {
            assert_eq!((portable.name(), Isa::named("neon").unwrap().name()), ("neon", "neon"));
            assert_eq!(Isa::available().len(), 1);
        } else {
            assert_eq!(portable.name(), "portable");
            assert!(Isa::named("neon").is_err());
        }
    }
}
