!> ilucg over MPI, for Fortran: see ilucg_mpi.h. Compile it after ilucg_mod.f90, and link it with ilucg_mpi.c.
!> The communicator is an INTEGER, or mpi_f08's TYPE(MPI_Comm).
!>
!> Generated from src/fortran: run `make module` after a change there.
module ilucg_mpi_mod
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int, c_int32_t, c_int64_t, c_null_char, c_null_ptr, c_ptr
  use ilucg_mod, only: ilucg_solver
  implicit none
  private
  public :: ilucg_mpi_matrix_create_csr, ilucg_mpi_matrix_destroy, ilucg_mpi_matrix_update_values, ilucg_mpi_solve
  public :: ilucg_mpi_matrix_create_stencil, ilucg_mpi_matrix_update_stencil, ilucg_mpi_solve_n

  ! Types of one name and the same components are the same type if they have BIND(C), so this needs no module of MPI's.
  type, bind(c) :: MPI_Comm
    integer(c_int) :: MPI_VAL
  end type MPI_Comm

  type, public :: ilucg_mpi_matrix
    private
    type(c_ptr) :: handle = c_null_ptr
  end type ilucg_mpi_matrix

  !> This rank's rows, with global column numbers. Starts and columns count from 1.
  interface ilucg_mpi_matrix_create_csr
    module procedure create_i32, create_i64, create_i32_f08, create_i64_f08
  end interface ilucg_mpi_matrix_create_csr

  !> This rank's box of a grid of `whole` cells: `cells` of them from the cell `first` on, counted from 1.
  !> The arrays have one to three dimensions; on a flat grid, pass any of them for the last two.
  interface ilucg_mpi_matrix_create_stencil
    module procedure stencil_1d, stencil_2d, stencil_3d, stencil_1d_f08, stencil_2d_f08, stencil_3d_f08
  end interface ilucg_mpi_matrix_create_stencil

  interface
    integer(c_int) function c_create(a, comm, n, row_start, columns, values, base, options) &
        bind(c, name='ilucg_mpi_matrix_create_csr_fortran')
      import :: c_char, c_double, c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int), value :: comm
      integer(c_int64_t), value :: n
      integer(c_int32_t), intent(in) :: row_start(*)
      integer(c_int64_t), intent(in) :: columns(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: base
      character(kind=c_char), intent(in) :: options(*)
    end function c_create
    integer(c_int) function c_create_stencil(a, comm, whole, first, cells, center, lower1, upper1, lower2, upper2, &
        lower3, upper3, layout) bind(c, name='ilucg_mpi_matrix_create_stencil_fortran')
      import :: c_char, c_double, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int), value :: comm
      integer(c_int64_t), intent(in) :: whole(3), first(3), cells(3)
      real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
      character(kind=c_char), intent(in) :: layout(*)
    end function c_create_stencil
    integer(c_int) function c_update_stencil(a, center, lower1, upper1, lower2, upper2, lower3, upper3) &
        bind(c, name='ilucg_mpi_matrix_update_stencil')
      import :: c_double, c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    end function c_update_stencil
    integer(c_int) function c_update(a, nnz, values) bind(c, name='ilucg_mpi_matrix_update_values')
      import :: c_double, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: a
      integer(c_int64_t), value :: nnz
      real(c_double), intent(in) :: values(*)
    end function c_update
    integer(c_int) function c_solve(s, a, n, b, x) bind(c, name='ilucg_mpi_solve')
      import :: c_double, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s, a
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function c_solve
    integer(c_int) function c_report(status, message) bind(c, name='ilucg_report_error')
      import :: c_char, c_int
      implicit none
      integer(c_int), value :: status
      character(kind=c_char), intent(in) :: message(*)
    end function c_report
    subroutine c_destroy(a) bind(c, name='ilucg_mpi_matrix_destroy')
      import :: c_ptr
      implicit none
      type(c_ptr), value :: a
    end subroutine c_destroy
  end interface

contains

  recursive subroutine create_i32(a, comm, row_start, columns, values, ierr, precond_options)
    type(ilucg_mpi_matrix), intent(inout) :: a
    integer, intent(in) :: comm
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: precond_options
    character(len=:), allocatable :: text
    integer(c_int64_t) :: n
    text = c_null_char
    if (present(precond_options)) text = trim(precond_options)//c_null_char
    ! Arrays that are too short are passed on as a bad n, so that every rank hears of it.
    n = size(row_start) - 1
    if (any(row_start > min(size(columns), size(values), huge(1_c_int32_t) - 1) + 1 .or. row_start < 1)) n = -1
    ierr = c_create(a%handle, int(comm, c_int), n, int(row_start, c_int32_t), int(columns, c_int64_t), &
        values, 1_c_int32_t, text)
    if (n < 0) ierr = c_report(int(ierr, c_int), 'row_start points outside columns or values'//c_null_char)
  end subroutine create_i32

  recursive subroutine create_i64(a, comm, row_start, columns, values, ierr, precond_options)
    type(ilucg_mpi_matrix), intent(inout) :: a
    integer, intent(in) :: comm
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: precond_options
    character(len=:), allocatable :: text
    integer(c_int64_t) :: n
    text = c_null_char
    if (present(precond_options)) text = trim(precond_options)//c_null_char
    ! Arrays that are too short are passed on as a bad n, so that every rank hears of it.
    n = size(row_start) - 1
    if (any(row_start > min(size(columns), size(values), huge(1_c_int32_t) - 1) + 1 .or. row_start < 1)) n = -1
    ierr = c_create(a%handle, int(comm, c_int), n, int(row_start, c_int32_t), int(columns, c_int64_t), &
        values, 1_c_int32_t, text)
    if (n < 0) ierr = c_report(int(ierr, c_int), 'row_start points outside columns or values'//c_null_char)
  end subroutine create_i64

  recursive subroutine stencil_1d(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    integer, intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_1d

  recursive subroutine stencil_2d(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    integer, intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_2d

  recursive subroutine stencil_3d(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    integer, intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(1, 1, *), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_3d

  recursive subroutine create_i32_f08(a, comm, row_start, columns, values, ierr, precond_options)
    type(ilucg_mpi_matrix), intent(inout) :: a
    type(MPI_Comm), intent(in) :: comm
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: precond_options
    character(len=:), allocatable :: text
    integer(c_int64_t) :: n
    text = c_null_char
    if (present(precond_options)) text = trim(precond_options)//c_null_char
    ! Arrays that are too short are passed on as a bad n, so that every rank hears of it.
    n = size(row_start) - 1
    if (any(row_start > min(size(columns), size(values), huge(1_c_int32_t) - 1) + 1 .or. row_start < 1)) n = -1
    ierr = c_create(a%handle, int(comm%MPI_VAL, c_int), n, int(row_start, c_int32_t), int(columns, c_int64_t), &
        values, 1_c_int32_t, text)
    if (n < 0) ierr = c_report(int(ierr, c_int), 'row_start points outside columns or values'//c_null_char)
  end subroutine create_i32_f08

  recursive subroutine create_i64_f08(a, comm, row_start, columns, values, ierr, precond_options)
    type(ilucg_mpi_matrix), intent(inout) :: a
    type(MPI_Comm), intent(in) :: comm
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: precond_options
    character(len=:), allocatable :: text
    integer(c_int64_t) :: n
    text = c_null_char
    if (present(precond_options)) text = trim(precond_options)//c_null_char
    ! Arrays that are too short are passed on as a bad n, so that every rank hears of it.
    n = size(row_start) - 1
    if (any(row_start > min(size(columns), size(values), huge(1_c_int32_t) - 1) + 1 .or. row_start < 1)) n = -1
    ierr = c_create(a%handle, int(comm%MPI_VAL, c_int), n, int(row_start, c_int32_t), int(columns, c_int64_t), &
        values, 1_c_int32_t, text)
    if (n < 0) ierr = c_report(int(ierr, c_int), 'row_start points outside columns or values'//c_null_char)
  end subroutine create_i64_f08

  recursive subroutine stencil_1d_f08(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    type(MPI_Comm), intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm%MPI_VAL, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_1d_f08

  recursive subroutine stencil_2d_f08(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    type(MPI_Comm), intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm%MPI_VAL, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_2d_f08

  recursive subroutine stencil_3d_f08(a, comm, whole, first, cells, &
      center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_mpi_matrix), intent(inout) :: a
    type(MPI_Comm), intent(in) :: comm
    integer, intent(in) :: whole(3), first(3), cells(3)
    real(c_double), dimension(1, 1, *), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    character(len=:), allocatable :: text
    text = c_null_char
    if (present(layout)) text = trim(layout)//c_null_char
    ierr = c_create_stencil(a%handle, int(comm%MPI_VAL, c_int), int(whole, c_int64_t), int(first - 1, c_int64_t), &
        int(cells, c_int64_t), center, lower1, upper1, lower2, upper2, lower3, upper3, text)
  end subroutine stencil_3d_f08

  !> New coefficients, laid out as before, in arrays of any rank.
  recursive subroutine ilucg_mpi_matrix_update_stencil(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_mpi_matrix), intent(inout) :: a
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_update_stencil(a%handle, center, lower1, upper1, lower2, upper2, lower3, upper3)
  end subroutine ilucg_mpi_matrix_update_stencil

  !> New values, in the order first given.
  recursive subroutine ilucg_mpi_matrix_update_values(a, values, ierr)
    type(ilucg_mpi_matrix), intent(inout) :: a
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    ierr = c_update(a%handle, size(values, kind=c_int64_t), values)
  end subroutine ilucg_mpi_matrix_update_values

  !> Solves for this rank's unknowns, starting from x.
  recursive subroutine ilucg_mpi_solve(s, a, b, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_mpi_matrix), intent(in) :: a
    real(c_double), intent(in) :: b(:)
    real(c_double), intent(inout) :: x(:)
    integer, intent(out) :: ierr
    ! A solver is its C handle and nothing more.
    ierr = c_solve(transfer(s, c_null_ptr), a%handle, int(merge(size(x), -1, size(b) == size(x)), c_int64_t), b, x)
    if (size(b) /= size(x)) ierr = c_report(int(ierr, c_int), 'b and x differ in size'//c_null_char)
  end subroutine ilucg_mpi_solve

  !> The same for arrays of any rank with n elements, ghost cells included.
  recursive subroutine ilucg_mpi_solve_n(s, a, n, b, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_mpi_matrix), intent(in) :: a
    integer, intent(in) :: n
    real(c_double), intent(in) :: b(*)
    real(c_double), intent(inout) :: x(*)
    integer, intent(out) :: ierr
    ierr = c_solve(transfer(s, c_null_ptr), a%handle, int(n, c_int64_t), b, x)
  end subroutine ilucg_mpi_solve_n

  !> Frees a matrix and empties its handle.
  recursive subroutine ilucg_mpi_matrix_destroy(a)
    type(ilucg_mpi_matrix), intent(inout) :: a
    call c_destroy(a%handle)
    a = ilucg_mpi_matrix()
  end subroutine ilucg_mpi_matrix_destroy
end module ilucg_mpi_mod
