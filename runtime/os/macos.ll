; The entry point of macOS.

@mlcc_system = constant i8 2

declare void @mlcc_macos(i32, ptr)

define i32 @main(i32 %count, ptr %vector) nounwind {
  call void @mlcc_macos(i32 %count, ptr %vector)
  unreachable
}
