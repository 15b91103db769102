//! Lends private methods of a released type to pairwave's other crates, without adding them to the released API.

/// Declares a trait whose methods call the type's own crate-private methods of the same names.
///
/// Another crate can call them only if it imports the trait from an `internal` module.
#[doc(hidden)]
#[macro_export]
macro_rules! extension_trait {
    (
        $(#[$doc:meta])*
        pub trait $name:ident for $type:ty {
            $($(#[$method_doc:meta])* fn $method:ident $parameters:tt $(-> $output:ty)?;)*
        }
    ) => {
        $(#[$doc])*
        pub trait $name: Sized {
            $($(#[$method_doc])* fn $method $parameters $(-> $output)?;)*
        }

        // If the type loses a method of its own, the trait's would call itself.
        #[deny(unconditional_recursion)]
        impl $name for $type {
            $($crate::extension_trait!(@forward $method $parameters $parameters $(-> $output)?);)*
        }
    };
    (@forward $method:ident $parameters:tt (&mut $name:ident $(, $rest:ident: $kind:ty)*) $(-> $output:ty)?) => {
        fn $method $parameters $(-> $output)? {
            Self::$method($name $(, $rest)*)
        }
    };
    (@forward $method:ident $parameters:tt ($(&)? $name:ident $(: $first:ty)? $(, $rest:ident: $kind:ty)*) $(-> $output:ty)?) => {
        fn $method $parameters $(-> $output)? {
            Self::$method($name $(, $rest)*)
        }
    };
    (@forward $method:ident $parameters:tt () $(-> $output:ty)?) => {
        fn $method() $(-> $output)? {
            Self::$method()
        }
    };
}
