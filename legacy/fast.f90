! Link this with a program to have the legacy drivers choose their own method, whatever its environment says.
! allow(block-data-construct)
block data ilucg_fast
  implicit none
  character(len=256) :: options
  ! allow(common-block)
  common /ilucg_options/ options
  data options /'method=auto precond=auto'/
end block data ilucg_fast
