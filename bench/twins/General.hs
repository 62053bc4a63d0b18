{-# LANGUAGE BangPatterns #-}

-- The start of every workload's general twin, which can normalise any term. The translation of the
-- term follows it, and a `main` that counts the nodes.
module Main (main) where

import Data.Bits (shiftL)

data Value = Lambda (Value -> Value) | Variable !Int | Stuck !Value Value

infixl 9 %

(%) :: Value -> Value -> Value
Lambda body % argument = body argument
neutral % argument = Stuck neutral argument
{-# INLINE (%) #-}

-- Counts the normal form's nodes without building it. The high half of the count adds up the
-- variables' levels, which tells true from false at no further cost.
count :: Int -> Int -> Value -> Int
count !depth !total (Lambda body) = count (depth + 1) (total + 1) (body (Variable depth))
count _ total (Variable level) = total + 1 + shiftL level 32
count depth total (Stuck function argument) =
  count depth (count depth (total + 1) function) argument

-- Compares two normal forms without building them.
same :: Int -> Value -> Value -> Bool
same !depth (Lambda a) (Lambda b) = let x = Variable depth in same (depth + 1) (a x) (b x)
same _ (Variable a) (Variable b) = a == b
same depth (Stuck f a) (Stuck g b) = same depth f g && same depth a b
same _ _ _ = False
