; The entry point of Windows.

@mlcc_system = constant i8 1

declare void @mlcc_windows()

define void @mainCRTStartup() nounwind {
  call void @mlcc_windows()
  unreachable
}
