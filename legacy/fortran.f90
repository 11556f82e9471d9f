! What only Fortran can do for the legacy routines: write to a unit, and find a COMMON block.
module ilucg_legacy_fortran
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_float, c_int, c_loc, c_ptr
  implicit none
  private
  public :: find_blocks, linked_options, write_line
contains
  subroutine write_line(unit, length, text) bind(c, name='ilucg_legacy_write_line')
    integer(c_int), value :: unit, length
    character(kind=c_char), intent(in) :: text(length)
    integer :: ignored
    ! A unit that cannot be written to is no reason to stop the host.
    ! allow(unchecked-stat)
    write (unit, '(*(a))', iostat=ignored) text
  end subroutine write_line

  ! The exact solution for ITOL = 11: under SLATEC's two names, and under that of SLAP 2.0.
  subroutine find_blocks(blocks) bind(c, name='ilucg_legacy_find_blocks')
    type(c_ptr), intent(out) :: blocks(3)
    real(c_double), target :: double_solution(1), either_solution(1)
    real(c_float), target :: single_solution(1)
    ! allow(common-block)
    common /dslblk/ double_solution /sslblk/ single_solution /solblk/ either_solution
    blocks = [c_loc(double_solution), c_loc(single_solution), c_loc(either_solution)]
  end subroutine find_blocks

  ! What fast.f90, or the program itself, has put into this block; zeros if nothing has.
  type(c_ptr) function linked_options() bind(c, name='ilucg_legacy_linked_options')
    character(kind=c_char), target :: options(256)
    ! allow(common-block)
    common /ilucg_options/ options
    linked_options = c_loc(options)
  end function linked_options
end module ilucg_legacy_fortran
