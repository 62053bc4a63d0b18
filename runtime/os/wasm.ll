; The entry point of WebAssembly, what it imports, and its one instruction for memory.

@mlcc_system = constant i8 3

declare void @mlcc_wasm()

define void @_start() nounwind {
  call void @mlcc_wasm()
  unreachable
}

declare i64 @llvm.wasm.memory.grow.i64(i32, i64)

define i64 @mlcc_grow(i64 %pages) nounwind {
  %before = call i64 @llvm.wasm.memory.grow.i64(i32 0, i64 %pages)
  ret i64 %before
}

declare i64 @mlcc_arguments(ptr, i64) "wasm-import-module"="mlcc" "wasm-import-name"="arguments"
declare i64 @mlcc_read(ptr, i64) "wasm-import-module"="mlcc" "wasm-import-name"="read"
declare void @mlcc_write(i32, ptr, i64) "wasm-import-module"="mlcc" "wasm-import-name"="write"
declare i64 @mlcc_now() "wasm-import-module"="mlcc" "wasm-import-name"="now"
declare void @mlcc_exit(i32) "wasm-import-module"="mlcc" "wasm-import-name"="exit"

; LLVM calls this to check a product for overflow. Optimised, it might be made to call itself.
define i128 @__multi3(i128 %a, i128 %b) nounwind noinline optnone {
  %a.words = bitcast i128 %a to <2 x i64>
  %b.words = bitcast i128 %b to <2 x i64>
  %x = extractelement <2 x i64> %a.words, i32 0
  %y = extractelement <2 x i64> %b.words, i32 0
  %a.high = extractelement <2 x i64> %a.words, i32 1
  %b.high = extractelement <2 x i64> %b.words, i32 1
  ; The high word of x y, from their halves.
  %x0 = and i64 %x, 4294967295
  %y0 = and i64 %y, 4294967295
  %x1 = lshr i64 %x, 32
  %y1 = lshr i64 %y, 32
  %p00 = mul i64 %x0, %y0
  %p10 = mul i64 %x1, %y0
  %p01 = mul i64 %x0, %y1
  %p11 = mul i64 %x1, %y1
  %carry0 = lshr i64 %p00, 32
  %first = add i64 %p10, %carry0
  %first.low = and i64 %first, 4294967295
  %second = add i64 %p01, %first.low
  %carry1 = lshr i64 %first, 32
  %carry2 = lshr i64 %second, 32
  %carries = add i64 %carry1, %carry2
  %over = add i64 %p11, %carries
  %cross1 = mul i64 %a.high, %y
  %cross2 = mul i64 %x, %b.high
  %crosses = add i64 %cross1, %cross2
  %high = add i64 %over, %crosses
  %low = mul i64 %x, %y
  %half = insertelement <2 x i64> poison, i64 %low, i32 0
  %whole = insertelement <2 x i64> %half, i64 %high, i32 1
  %product = bitcast <2 x i64> %whole to i128
  ret i128 %product
}
