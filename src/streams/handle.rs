//! What every stream type repeats: a [`RandomSource`](super::RandomSource) with a [`Sampler`](super::sampler::Sampler) on it.

pub(super) fn name_or_kind(name: Option<&str>) -> String {
    name.unwrap_or("stream").to_owned()
}

/// The methods that every stream passes on to its field `source`.
macro_rules! name_methods {
    () => {
        /// Names the stream, which then does not depend on the order in which streams are made.
        /// See [`RandomSource::named`](crate::streams::RandomSource::named).
        #[must_use]
        pub fn named(self, name: impl Into<String>) -> Self {
            Self { source: self.source.named(name), ..self }
        }

        /// The name given by [`named`](Self::named), or else `stream`.
        #[must_use]
        pub fn name(&self) -> String {
            self.source.name()
        }
    };
}

/// Defines a stream type and its constructors, each of which gives the sampler or refuses its parameters.
macro_rules! stream {
    (
        $(#[$type_doc:meta])*
        $name:ident($sampler:ty);
        $($(#[$doc:meta])* fn $new:ident($($parameter:ident: $type:ty),*) = |$check:ident| $make:expr;)+
    ) => {
        $(#[$type_doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            source: $crate::streams::RandomSource,
            sampler: $sampler,
        }

        impl $name {
            $(
                $(#[$doc])*
                ///
                /// It is also an error if the thread has no simulation.
                #[track_caller]
                pub fn $new($($parameter: $type),*) -> $crate::error::SimResult<Self> {
                    let $check = $crate::streams::check::ParameterCheck(stringify!($name));
                    // The sampler comes first, so that a refused stream uses up no number.
                    let sampler = $make;
                    Ok(Self { sampler, source: $crate::streams::RandomSource::new()? })
                }
            )+

            $crate::streams::handle::name_methods!();
        }

        impl $crate::streams::RandomStream for $name {
            #[inline]
            fn get_number(&self) -> f64 {
                $crate::streams::sampler::Sampler::sample(&self.sampler, &self.source)
            }
        }
    };
}

pub(super) use {name_methods, stream};
