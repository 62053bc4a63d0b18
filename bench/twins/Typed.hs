{-# LANGUAGE BangPatterns #-}

-- The start of every workload's typed twin, in which a value is a bare function. The translation of
-- the term follows it, and a `main` that names one of the decoders.
module Main (main) where

import Unsafe.Coerce (unsafeCoerce)

newtype Value = Lambda (Value -> Value)

infixl 9 %

(%) :: Value -> Value -> Value
Lambda body % argument = body argument
{-# INLINE (%) #-}

-- A function cannot be looked into, so a decoder passes it constructors in the guise of values.
-- That is sound only for a term of the expected type, which never applies the finished data.
decode :: Value -> first -> second -> result
decode value first second = unsafeCoerce (value % unsafeCoerce first % unsafeCoerce second)

truth :: Value -> Bool
truth value = decode value True False

data Natural = Zero | Next Natural

-- The numeral is unfolded lazily, so counting it takes no stack.
numeral :: Value -> Int
numeral value = count 0 (decode value Next Zero)
  where
    count !total Zero = total
    count total (Next rest) = count (total + 1) rest

data Tree = Leaf | Fork Tree Tree

-- Counts the leaves and the forks. A shared subtree is walked each time, as printing it would.
tree :: Value -> Int
tree value = count 0 (decode value Leaf Fork)
  where
    count !total Leaf = total + 1
    count total (Fork left right) = count (count (total + 1) left) right
