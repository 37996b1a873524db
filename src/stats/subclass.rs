//! Java's inheritance, for handles: a subclass derefs to its parent.

/// Makes `$class` a subclass of `$parent`, whose handle is its only field.
macro_rules! extends {
    ($class:ident, $parent:ident) => {
        impl $class {
            /// Gives it a name, under which [`statistics`](crate::stats::statistics) lists it.
            #[must_use]
            pub fn named(self, name: impl Into<String>) -> Self {
                Self(self.0.named(name))
            }
        }

        impl std::ops::Deref for $class {
            type Target = $parent;

            fn deref(&self) -> &$parent {
                &self.0
            }
        }

        impl std::fmt::Display for $class {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&self.0, f)
            }
        }
    };
}

pub(super) use extends;
