!> ilucg: preconditioned Krylov solvers for large sparse nonsymmetric systems.
!>
!> Compile this file with your own Fortran 2003 compiler and flags; a Fortran 90/95 host can then use it.
!> The routines are those of ilucg.h, with ierr after the required arguments and indices counted from 1.
!> Each is generic over 4- and 8-byte integer and real arrays, in up to three forms:
!>
!>   name            assumed-shape arrays of rank 1 to 3, whose sizes are the extents
!>   name_n          explicit extents, for arrays declared B(*) or B(1)
!>   name_n_f64      the same, not generic, so that it also takes an element such as A(1, 2), or arrays
!>   name_n_f32      of different ranks
!>
!> Generated from src/fortran: run `make module` after a change there.
module ilucg_mod
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_f_pointer, c_float, c_funloc, c_funptr, &
      c_int, c_int32_t, c_int64_t, c_loc, c_null_char, c_null_funptr, c_null_ptr, c_ptr, c_signed_char, c_size_t
  implicit none
  private

  public :: ilucg_matrix_apply, ilucg_matrix_apply_n, ilucg_matrix_apply_n_f32, ilucg_matrix_apply_n_f64,&
      & ilucg_matrix_create_block_stencil, ilucg_matrix_create_block_stencil_n, ilucg_matrix_create_block_stencil_n_f32&
      &, ilucg_matrix_create_block_stencil_n_f64, ilucg_matrix_create_bsr, ilucg_matrix_create_bsr_n,&
      & ilucg_matrix_create_coo, ilucg_matrix_create_coo_n, ilucg_matrix_create_csc, ilucg_matrix_create_csc_n,&
      & ilucg_matrix_create_csr, ilucg_matrix_create_csr_n, ilucg_matrix_create_five_point_n_f32,&
      & ilucg_matrix_create_five_point_n_f64, ilucg_matrix_create_neighbors, ilucg_matrix_create_neighbors_n,&
      & ilucg_matrix_create_operator, ilucg_matrix_create_stencil, ilucg_matrix_create_stencil_n,&
      & ilucg_matrix_create_stencil_n_f32, ilucg_matrix_create_stencil_n_f64, ilucg_matrix_destroy,&
      & ilucg_matrix_order, ilucg_matrix_read, ilucg_matrix_update_block_stencil, ilucg_matrix_update_block_stencil_n,&
      & ilucg_matrix_update_block_stencil_n_f32, ilucg_matrix_update_block_stencil_n_f64,&
      & ilucg_matrix_update_five_point_n_f32, ilucg_matrix_update_five_point_n_f64, ilucg_matrix_update_stencil,&
      & ilucg_matrix_update_stencil_n, ilucg_matrix_update_stencil_n_f32, ilucg_matrix_update_stencil_n_f64,&
      & ilucg_matrix_update_values, ilucg_matrix_update_values_n, ilucg_matrix_write, ilucg_precond_apply,&
      & ilucg_precond_apply_n, ilucg_precond_apply_n_f32, ilucg_precond_apply_n_f64, ilucg_precond_create,&
      & ilucg_precond_create_operator, ilucg_precond_create_with_vectors, ilucg_precond_create_with_vectors_n,&
      & ilucg_precond_destroy, ilucg_precond_update, ilucg_rci_finish, ilucg_rci_finish_n, ilucg_rci_finish_n_f32,&
      & ilucg_rci_finish_n_f64, ilucg_rci_next, ilucg_rci_start, ilucg_rci_start_n, ilucg_rci_start_n_f32,&
      & ilucg_rci_start_n_f64, ilucg_solve, ilucg_solve_csr, ilucg_solve_csr_n, ilucg_solve_five_point_n_f32,&
      & ilucg_solve_five_point_n_f64, ilucg_solve_n, ilucg_solve_n_f32, ilucg_solve_n_f64, ilucg_solve_stencil,&
      & ilucg_solve_stencil_n, ilucg_solve_stencil_n_f32, ilucg_solve_stencil_n_f64, ilucg_solver_clear_diagonal,&
      & ilucg_solver_clear_monitor, ilucg_solver_clear_sum, ilucg_solver_create, ilucg_solver_destroy,&
      & ilucg_solver_get_int, ilucg_solver_get_real, ilucg_solver_get_text, ilucg_solver_load_state,&
      & ilucg_solver_load_state_n, ilucg_solver_reset, ilucg_solver_save_state, ilucg_solver_save_state_n,&
      & ilucg_solver_set_diagonal, ilucg_solver_set_diagonal_n, ilucg_solver_set_diagonal_n_f32,&
      & ilucg_solver_set_diagonal_n_f64, ilucg_solver_set_monitor, ilucg_solver_set_options, ilucg_solver_set_sum,&
      & ilucg_vector_read, ilucg_vector_read_n, ilucg_vector_write, ilucg_vector_write_n
  public :: ilucg_last_error, ilucg_layout, ilucg_version
  public :: ilucg_apply_fn, ilucg_monitor_fn, ilucg_precond_fn, ilucg_sum_fn

  !> Statuses, modes and requests, as in ilucg.h.
  integer, parameter, public :: ILUCG_OK = 0
  integer, parameter, public :: ILUCG_ITERATION_LIMIT = 1
  integer, parameter, public :: ILUCG_BREAKDOWN = 2
  integer, parameter, public :: ILUCG_STAGNATION = 3
  integer, parameter, public :: ILUCG_DIVERGENCE = 4
  integer, parameter, public :: ILUCG_STOPPED = 5
  integer, parameter, public :: ILUCG_ERROR_ARGUMENT = -1
  integer, parameter, public :: ILUCG_ERROR_OPTION = -2
  integer, parameter, public :: ILUCG_ERROR_NOT_FINITE = -3
  integer, parameter, public :: ILUCG_ERROR_PRECONDITIONER = -4
  integer, parameter, public :: ILUCG_ERROR_CALLBACK = -5
  integer, parameter, public :: ILUCG_ERROR_MEMORY = -6
  integer, parameter, public :: ILUCG_ERROR_FILE = -7
  integer, parameter, public :: ILUCG_ERROR_INTERNAL = -8
  integer, parameter, public :: ILUCG_MODE_M = 0
  integer, parameter, public :: ILUCG_MODE_M_TRANSPOSE = 1
  integer, parameter, public :: ILUCG_MODE_L = 2
  integer, parameter, public :: ILUCG_MODE_L_TRANSPOSE = 3
  integer, parameter, public :: ILUCG_MODE_U = 4
  integer, parameter, public :: ILUCG_MODE_U_TRANSPOSE = 5
  integer, parameter, public :: ILUCG_REQUEST_DONE = 0
  integer, parameter, public :: ILUCG_REQUEST_APPLY = 1
  integer, parameter, public :: ILUCG_REQUEST_APPLY_TRANSPOSE = 2
  integer, parameter, public :: ILUCG_REQUEST_SUM = 3
  integer, parameter, public :: ILUCG_REQUEST_PRECOND = 10
  !> The kind of the bytes of a saved state.
  integer, parameter, public :: ILUCG_BYTE = c_signed_char

  integer(c_int32_t), parameter :: ONE = 1
  !> Of the 4- and 8-byte kinds of integer, the one that is not the default.
  integer, parameter :: OTHER_SIZE = c_int32_t + c_int64_t - kind(0)
  !> Stand-ins for the arrays that a grid of fewer axes lacks.
  real(c_double), target :: absent_f64(1) = 0
  real(c_float), target :: absent_f32(1) = 0

  !> Callbacks have explicit-shape arrays and fixed kinds, so that an EXTERNAL routine works.
  !> ierr comes in as 0; anything else stops the solve.
  abstract interface
    !> y = A x, or the transpose's product.
    subroutine ilucg_apply_fn(n, x, y, ierr)
      import :: c_double, c_int32_t
      implicit none
      integer(c_int32_t), intent(in) :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: y(n)
      integer(c_int32_t), intent(out) :: ierr
    end subroutine ilucg_apply_fn
    !> Solves with the preconditioner for y, in the mode given.
    subroutine ilucg_precond_fn(mode, n, x, y, ierr)
      import :: c_double, c_int32_t
      implicit none
      integer(c_int32_t), intent(in) :: mode, n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(out) :: y(n)
      integer(c_int32_t), intent(out) :: ierr
    end subroutine ilucg_precond_fn
    !> Watches each iteration, counted from 1.
    subroutine ilucg_monitor_fn(iteration, relative_residual, ierr)
      import :: c_double, c_int32_t
      implicit none
      integer(c_int32_t), intent(in) :: iteration
      real(c_double), intent(in) :: relative_residual
      integer(c_int32_t), intent(out) :: ierr
    end subroutine ilucg_monitor_fn
    !> Adds the values over all processes, in place.
    subroutine ilucg_sum_fn(count, values, ierr)
      import :: c_double, c_int32_t
      implicit none
      integer(c_int32_t), intent(in) :: count
      real(c_double), intent(inout) :: values(count)
      integer(c_int32_t), intent(out) :: ierr
    end subroutine ilucg_sum_fn
  end interface

  ! A lone callback travels inside C's context pointer, so there is nothing to free or to outlive.
  type :: precond_box
    procedure(ilucg_precond_fn), pointer, nopass :: routine => null()
  end type precond_box
  type :: monitor_box
    procedure(ilucg_monitor_fn), pointer, nopass :: routine => null()
  end type monitor_box
  type :: sum_box
    procedure(ilucg_sum_fn), pointer, nopass :: routine => null()
  end type sum_box
  type :: products
    procedure(ilucg_apply_fn), pointer, nopass :: plain => null(), transposed => null()
  end type products

  !> Handles. They start empty; destroying one empties it, and a copy of one is an alias.
  type, public :: ilucg_matrix
    private
    type(c_ptr) :: handle = c_null_ptr
    !> How many of the seven arrays an update must bring.
    integer :: arrays = 7
    !> The shape of those arrays, if the call showed it.
    integer :: shape(3) = 1
    !> The same for a stencil of blocks; zero for any other matrix.
    integer :: blocks(5) = 0
    type(products), pointer :: held => null()
  end type ilucg_matrix
  type, public :: ilucg_precond
    private
    type(c_ptr) :: handle = c_null_ptr
  end type ilucg_precond
  type, public :: ilucg_solver
    private
    type(c_ptr) :: handle = c_null_ptr
  end type ilucg_solver

  interface ilucg_matrix_create_stencil_n
    module procedure ilucg_matrix_create_stencil_n_f64, ilucg_matrix_create_five_point_n_f64,&
        & ilucg_matrix_create_stencil_n_2d_f64, ilucg_matrix_create_five_point_n_2d_f64,&
        & ilucg_matrix_create_stencil_n_3d_f64, ilucg_matrix_create_stencil_n_f32,&
        & ilucg_matrix_create_five_point_n_f32, ilucg_matrix_create_stencil_n_2d_f32,&
        & ilucg_matrix_create_five_point_n_2d_f32, ilucg_matrix_create_stencil_n_3d_f32
  end interface ilucg_matrix_create_stencil_n
  interface ilucg_matrix_update_stencil_n
    module procedure ilucg_matrix_update_five_point_n_f64, ilucg_matrix_update_stencil_n_f64,&
        & ilucg_matrix_update_five_point_n_2d_f64, ilucg_matrix_update_stencil_n_2d_f64,&
        & ilucg_matrix_update_stencil_n_3d_f64, ilucg_matrix_update_five_point_n_f32,&
        & ilucg_matrix_update_stencil_n_f32, ilucg_matrix_update_five_point_n_2d_f32,&
        & ilucg_matrix_update_stencil_n_2d_f32, ilucg_matrix_update_stencil_n_3d_f32
  end interface ilucg_matrix_update_stencil_n
  interface ilucg_matrix_create_stencil
    module procedure stencil_1d_f64, stencil_2d_f64, stencil_3d_f64, stencil_1d_f32, stencil_2d_f32, stencil_3d_f32
  end interface ilucg_matrix_create_stencil
  interface ilucg_matrix_update_stencil
    module procedure update_1_axes_1d_f64, update_3_axes_1d_f64, update_2_axes_2d_f64, update_3_axes_3d_f64,&
        & update_1_axes_1d_f32, update_3_axes_1d_f32, update_2_axes_2d_f32, update_3_axes_3d_f32
  end interface ilucg_matrix_update_stencil
  interface ilucg_matrix_create_neighbors_n
    module procedure neighbors_n_i32_f64, neighbors_n_i64_f64_s32, neighbors_n_i64_f64, neighbors_n_i32_f32,&
        & neighbors_n_i64_f32_s32, neighbors_n_i64_f32
  end interface ilucg_matrix_create_neighbors_n
  interface ilucg_matrix_create_neighbors
    module procedure neighbors_i32_f64, neighbors_i64_f64, neighbors_i32_f32, neighbors_i64_f32
  end interface ilucg_matrix_create_neighbors
  interface ilucg_matrix_create_csr_n
    module procedure csr_n_i32_f64, csr_n_i64_f64_s32, csr_n_i64_f64, csr_n_i32_f32, csr_n_i64_f32_s32, csr_n_i64_f32
  end interface ilucg_matrix_create_csr_n
  interface ilucg_matrix_create_csr
    module procedure csr_i32_f64, csr_i64_f64, csr_i32_f32, csr_i64_f32
  end interface ilucg_matrix_create_csr
  interface ilucg_matrix_create_csc_n
    module procedure csc_n_i32_f64, csc_n_i64_f64_s32, csc_n_i64_f64, csc_n_i32_f32, csc_n_i64_f32_s32, csc_n_i64_f32
  end interface ilucg_matrix_create_csc_n
  interface ilucg_matrix_create_csc
    module procedure csc_i32_f64, csc_i64_f64, csc_i32_f32, csc_i64_f32
  end interface ilucg_matrix_create_csc
  interface ilucg_matrix_create_coo_n
    module procedure coo_n_i32_f64, coo_n_i64_f64_s32, coo_n_i64_f64, coo_n_i32_f32, coo_n_i64_f32_s32, coo_n_i64_f32
  end interface ilucg_matrix_create_coo_n
  interface ilucg_matrix_create_coo
    module procedure coo_i32_f64, coo_i64_f64_s32, coo_i64_f64, coo_i32_f32, coo_i64_f32_s32, coo_i64_f32
  end interface ilucg_matrix_create_coo
  interface ilucg_matrix_update_values_n
    module procedure update_values_n_f64, update_values_n_other_f64, update_values_n_f32, update_values_n_other_f32
  end interface ilucg_matrix_update_values_n
  interface ilucg_matrix_update_values
    module procedure update_values_f64, update_values_f32, update_blocks_f64, update_blocks_f32
  end interface ilucg_matrix_update_values
  interface ilucg_matrix_apply_n
    module procedure ilucg_matrix_apply_n_f64, matrix_apply_n_other_f64, ilucg_matrix_apply_n_2d_f64,&
        & ilucg_matrix_apply_n_3d_f64, ilucg_matrix_apply_n_f32, matrix_apply_n_other_f32,&
        & ilucg_matrix_apply_n_2d_f32, ilucg_matrix_apply_n_3d_f32
  end interface ilucg_matrix_apply_n
  interface ilucg_matrix_apply
    module procedure matrix_apply_1d_f64, matrix_apply_2d_f64, matrix_apply_3d_f64, matrix_apply_1d_f32,&
        & matrix_apply_2d_f32, matrix_apply_3d_f32
  end interface ilucg_matrix_apply
  interface ilucg_matrix_create_bsr
    module procedure bsr_i32_f64, bsr_i64_f64, bsr_i32_f32, bsr_i64_f32
  end interface ilucg_matrix_create_bsr
  interface ilucg_matrix_create_bsr_n
    module procedure bsr_n_i32_f64, bsr_n_i64_f64, bsr_n_i32_f32, bsr_n_i64_f32
  end interface ilucg_matrix_create_bsr_n
  interface ilucg_matrix_create_block_stencil_n
    module procedure ilucg_matrix_create_block_stencil_n_f64, ilucg_matrix_create_block_stencil_n_f32
  end interface ilucg_matrix_create_block_stencil_n
  interface ilucg_matrix_update_block_stencil_n
    module procedure ilucg_matrix_update_block_stencil_n_f64, ilucg_matrix_update_block_stencil_n_f32
  end interface ilucg_matrix_update_block_stencil_n
  interface ilucg_matrix_create_block_stencil
    module procedure block_stencil_1d_f64, block_stencil_2d_f64, block_stencil_3d_f64, block_stencil_1d_f32,&
        & block_stencil_2d_f32, block_stencil_3d_f32
  end interface ilucg_matrix_create_block_stencil
  interface ilucg_matrix_update_block_stencil
    module procedure update_block_stencil_1d_f64, update_block_stencil_2d_f64, update_block_stencil_3d_f64,&
        & update_block_stencil_1d_f32, update_block_stencil_2d_f32, update_block_stencil_3d_f32
  end interface ilucg_matrix_update_block_stencil
  interface ilucg_precond_apply_n
    module procedure ilucg_precond_apply_n_f64, precond_apply_n_other_f64, ilucg_precond_apply_n_2d_f64,&
        & ilucg_precond_apply_n_3d_f64, ilucg_precond_apply_n_f32, precond_apply_n_other_f32,&
        & ilucg_precond_apply_n_2d_f32, ilucg_precond_apply_n_3d_f32
  end interface ilucg_precond_apply_n
  interface ilucg_precond_apply
    module procedure precond_apply_1d_f64, precond_apply_2d_f64, precond_apply_3d_f64, precond_apply_1d_f32,&
        & precond_apply_2d_f32, precond_apply_3d_f32
  end interface ilucg_precond_apply
  interface ilucg_solver_set_diagonal_n
    module procedure ilucg_solver_set_diagonal_n_f64, solver_set_diagonal_n_other_f64,&
        & ilucg_solver_set_diagonal_n_2d_f64, ilucg_solver_set_diagonal_n_3d_f64, ilucg_solver_set_diagonal_n_f32,&
        & solver_set_diagonal_n_other_f32, ilucg_solver_set_diagonal_n_2d_f32, ilucg_solver_set_diagonal_n_3d_f32
  end interface ilucg_solver_set_diagonal_n
  interface ilucg_solver_set_diagonal
    module procedure solver_set_diagonal_1d_f64, solver_set_diagonal_2d_f64, solver_set_diagonal_3d_f64,&
        & solver_set_diagonal_1d_f32, solver_set_diagonal_2d_f32, solver_set_diagonal_3d_f32
  end interface ilucg_solver_set_diagonal
  interface ilucg_solve_n
    module procedure ilucg_solve_n_f64, solve_n_other_f64, ilucg_solve_n_2d_f64, ilucg_solve_n_3d_f64,&
        & ilucg_solve_n_f32, solve_n_other_f32, ilucg_solve_n_2d_f32, ilucg_solve_n_3d_f32
  end interface ilucg_solve_n
  interface ilucg_solve
    module procedure solve_1d_f64, solve_2d_f64, solve_3d_f64, solve_1d_f32, solve_2d_f32, solve_3d_f32
  end interface ilucg_solve
  interface ilucg_solver_get_int
    module procedure get_i32, get_i64
  end interface ilucg_solver_get_int
  interface ilucg_solver_get_real
    module procedure get_f64, get_f32
  end interface ilucg_solver_get_real
  interface ilucg_rci_start_n
    module procedure ilucg_rci_start_n_f64, rci_start_n_other_f64, ilucg_rci_start_n_2d_f64, ilucg_rci_start_n_3d_f64,&
        & ilucg_rci_start_n_f32, rci_start_n_other_f32, ilucg_rci_start_n_2d_f32, ilucg_rci_start_n_3d_f32
  end interface ilucg_rci_start_n
  interface ilucg_rci_start
    module procedure rci_start_1d_f64, rci_start_2d_f64, rci_start_3d_f64, rci_start_1d_f32, rci_start_2d_f32,&
        & rci_start_3d_f32
  end interface ilucg_rci_start
  interface ilucg_rci_finish_n
    module procedure ilucg_rci_finish_n_f64, rci_finish_n_other_f64, ilucg_rci_finish_n_2d_f64,&
        & ilucg_rci_finish_n_3d_f64, ilucg_rci_finish_n_f32, rci_finish_n_other_f32, ilucg_rci_finish_n_2d_f32,&
        & ilucg_rci_finish_n_3d_f32
  end interface ilucg_rci_finish_n
  interface ilucg_rci_finish
    module procedure rci_finish_1d_f64, rci_finish_2d_f64, rci_finish_3d_f64, rci_finish_1d_f32, rci_finish_2d_f32,&
        & rci_finish_3d_f32
  end interface ilucg_rci_finish
  interface ilucg_solve_stencil_n
    module procedure ilucg_solve_stencil_n_f64, ilucg_solve_five_point_n_f64, ilucg_solve_stencil_n_2d_f64,&
        & ilucg_solve_five_point_n_2d_f64, ilucg_solve_stencil_n_3d_f64, ilucg_solve_stencil_n_f32,&
        & ilucg_solve_five_point_n_f32, ilucg_solve_stencil_n_2d_f32, ilucg_solve_five_point_n_2d_f32,&
        & ilucg_solve_stencil_n_3d_f32
  end interface ilucg_solve_stencil_n
  interface ilucg_solve_stencil
    module procedure drive_stencil_1d_f64, drive_stencil_2d_f64, drive_stencil_3d_f64, drive_stencil_1d_f32,&
        & drive_stencil_2d_f32, drive_stencil_3d_f32
  end interface ilucg_solve_stencil
  interface ilucg_solve_csr_n
    module procedure drive_csr_n_i32_f64, drive_csr_n_i64_f64_s32, drive_csr_n_i64_f64, drive_csr_n_i32_f32,&
        & drive_csr_n_i64_f32_s32, drive_csr_n_i64_f32
  end interface ilucg_solve_csr_n
  interface ilucg_solve_csr
    module procedure drive_csr_i32_f64, drive_csr_i64_f64, drive_csr_i32_f32, drive_csr_i64_f32
  end interface ilucg_solve_csr

  ! The C functions, each in full: gfortran 12 drops VALUE from an interface shared by PROCEDURE, BIND(C).
  interface
    integer(c_int) function c_matrix_create_bsr(a, block, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_bsr')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_bsr
    integer(c_int) function c_matrix_create_block_stencil(a, block, n1, n2, n3, center, lower1, upper1, lower2,&
        & upper2, lower3, upper3, layout) bind(c, name='ilucg_matrix_create_block_stencil')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_block_stencil
    integer(c_int) function c_matrix_update_block_stencil(a, center, lower1, upper1, lower2, upper2, lower3, upper3)&
        & bind(c, name='ilucg_matrix_update_block_stencil')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
    end function c_matrix_update_block_stencil
    integer(c_int) function c_solve_stencil(s, n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3, upper3,&
        & layout, b, x) bind(c, name='ilucg_solve_stencil')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_stencil
    integer(c_int) function c_solve_csr(s, n, row_start, columns, values, base, b, x) bind(c, name='ilucg_solve_csr')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_csr
    integer(c_int) function c_matrix_read(a, path) bind(c, name='ilucg_matrix_read')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      character(kind=c_char), intent(in) :: path(*)
    end function c_matrix_read
    integer(c_int) function c_matrix_write(a, path) bind(c, name='ilucg_matrix_write')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      character(kind=c_char), intent(in) :: path(*)
    end function c_matrix_write
    integer(c_int) function c_vector_read(path, n, values) bind(c, name='ilucg_vector_read')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), value :: n
      type(c_ptr), value :: values
    end function c_vector_read
    integer(c_int) function c_vector_write(path, n, values) bind(c, name='ilucg_vector_write')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), value :: n
      type(c_ptr), value :: values
    end function c_vector_write
    pure type(c_ptr) function c_last_error() bind(c, name='ilucg_last_error')
      import :: c_ptr
      implicit none
    end function c_last_error
    integer(c_int) function c_report_error(status, message) bind(c, name='ilucg_report_error')
      import :: c_char, c_int
      implicit none
      integer(c_int), value :: status
      character(kind=c_char), intent(in) :: message(*)
    end function c_report_error
    pure type(c_ptr) function c_version() bind(c, name='ilucg_version')
      import :: c_ptr
      implicit none
    end function c_version
    integer(c_int) function c_matrix_create_csr(a, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_csr')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csr
    integer(c_int) function c_matrix_create_csc(a, n, column_start, rows, values, base) bind(c,&
        & name='ilucg_matrix_create_csc')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: column_start
      type(c_ptr), value :: rows
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csc
    integer(c_int) function c_matrix_create_coo(a, n, nnz, rows, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_coo')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: rows
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_coo
    integer(c_int) function c_matrix_update_values(a, nnz, values) bind(c, name='ilucg_matrix_update_values')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: a
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: values
    end function c_matrix_update_values
    integer(c_int) function c_matrix_create_stencil(a, n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
        & upper3, layout) bind(c, name='ilucg_matrix_create_stencil')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_stencil
    integer(c_int) function c_matrix_create_neighbors(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3,&
        & upper3, base, layout) bind(c, name='ilucg_matrix_create_neighbors')
      import :: c_char, c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: neighbors
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      integer(c_int32_t), value :: base
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_neighbors
    integer(c_int) function c_matrix_update_stencil(a, center, lower1, upper1, lower2, upper2, lower3, upper3) bind(c,&
        & name='ilucg_matrix_update_stencil')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
    end function c_matrix_update_stencil
    integer(c_int) function c_matrix_create_operator(a, n, apply, apply_transpose, context) bind(c,&
        & name='ilucg_matrix_create_operator')
      import :: c_funptr, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_funptr), value :: apply
      type(c_funptr), value :: apply_transpose
      type(c_ptr), value :: context
    end function c_matrix_create_operator
    integer(c_int) function c_matrix_order(a, n) bind(c, name='ilucg_matrix_order')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      type(c_ptr), value :: n
    end function c_matrix_order
    integer(c_int) function c_matrix_apply(a, transpose, n, in, out) bind(c, name='ilucg_matrix_apply')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: a
      integer(c_int32_t), value :: transpose
      integer(c_int64_t), value :: n
      type(c_ptr), value :: in
      type(c_ptr), value :: out
    end function c_matrix_apply
    subroutine c_matrix_destroy(a) bind(c, name='ilucg_matrix_destroy')
      import :: c_ptr
      implicit none
      type(c_ptr), value :: a
    end subroutine c_matrix_destroy
    integer(c_int) function c_layout_cells(declared, layout, cells) bind(c, name='ilucg_layout_cells')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: declared
      character(kind=c_char), intent(in) :: layout(*)
      type(c_ptr), value :: cells
    end function c_layout_cells
    integer(c_int) function c_precond_create(m, a, options) bind(c, name='ilucg_precond_create')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: m
      type(c_ptr), value :: a
      character(kind=c_char), intent(in) :: options(*)
    end function c_precond_create
    integer(c_int) function c_precond_create_with_vectors(m, a, options, count, vectors) bind(c,&
        & name='ilucg_precond_create_with_vectors')
      import :: c_char, c_int, c_int32_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: m
      type(c_ptr), value :: a
      character(kind=c_char), intent(in) :: options(*)
      integer(c_int32_t), value :: count
      type(c_ptr), value :: vectors
    end function c_precond_create_with_vectors
    integer(c_int) function c_precond_create_operator(m, n, apply, context, options) bind(c,&
        & name='ilucg_precond_create_operator')
      import :: c_char, c_funptr, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: m
      integer(c_int64_t), value :: n
      type(c_funptr), value :: apply
      type(c_ptr), value :: context
      character(kind=c_char), intent(in) :: options(*)
    end function c_precond_create_operator
    integer(c_int) function c_precond_update(m, a) bind(c, name='ilucg_precond_update')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: m
      type(c_ptr), value :: a
    end function c_precond_update
    integer(c_int) function c_precond_apply(m, mode, n, in, out) bind(c, name='ilucg_precond_apply')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: m
      integer(c_int32_t), value :: mode
      integer(c_int64_t), value :: n
      type(c_ptr), value :: in
      type(c_ptr), value :: out
    end function c_precond_apply
    subroutine c_precond_destroy(m) bind(c, name='ilucg_precond_destroy')
      import :: c_ptr
      implicit none
      type(c_ptr), value :: m
    end subroutine c_precond_destroy
    integer(c_int) function c_rci_start(s, m, n, b, x) bind(c, name='ilucg_rci_start')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_ptr), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_rci_start
    integer(c_int) function c_rci_next(s, request, length, in, out) bind(c, name='ilucg_rci_next')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_ptr), value :: request
      type(c_ptr), value :: length
      type(c_ptr), intent(inout) :: in
      type(c_ptr), intent(inout) :: out
    end function c_rci_next
    integer(c_int) function c_rci_finish(s, n, x) bind(c, name='ilucg_rci_finish')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: x
    end function c_rci_finish
    integer(c_int) function c_solver_create(s, options) bind(c, name='ilucg_solver_create')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: s
      character(kind=c_char), intent(in) :: options(*)
    end function c_solver_create
    integer(c_int) function c_solver_set_options(s, options) bind(c, name='ilucg_solver_set_options')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: options(*)
    end function c_solver_set_options
    integer(c_int) function c_solver_set_monitor(s, monitor, context) bind(c, name='ilucg_solver_set_monitor')
      import :: c_funptr, c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_funptr), value :: monitor
      type(c_ptr), value :: context
    end function c_solver_set_monitor
    integer(c_int) function c_solver_set_sum(s, sum, context) bind(c, name='ilucg_solver_set_sum')
      import :: c_funptr, c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_funptr), value :: sum
      type(c_ptr), value :: context
    end function c_solver_set_sum
    integer(c_int) function c_solver_set_diagonal(s, n, diagonal) bind(c, name='ilucg_solver_set_diagonal')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: diagonal
    end function c_solver_set_diagonal
    integer(c_int) function c_solve(s, a, m, n, b, x) bind(c, name='ilucg_solve')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_ptr), value :: a
      type(c_ptr), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve
    integer(c_int) function c_solver_get_int(s, name, value) bind(c, name='ilucg_solver_get_int')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: value
    end function c_solver_get_int
    integer(c_int) function c_solver_get_real(s, name, value) bind(c, name='ilucg_solver_get_real')
      import :: c_char, c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: value
    end function c_solver_get_real
    integer(c_int) function c_solver_get_text(s, name, capacity, value) bind(c, name='ilucg_solver_get_text')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: capacity
      character(kind=c_char), intent(inout) :: value(*)
    end function c_solver_get_text
    integer(c_int) function c_solver_reset(s) bind(c, name='ilucg_solver_reset')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: s
    end function c_solver_reset
    integer(c_int) function c_solver_save_state(s, capacity, bytes, size) bind(c, name='ilucg_solver_save_state')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: capacity
      type(c_ptr), value :: bytes
      type(c_ptr), value :: size
    end function c_solver_save_state
    integer(c_int) function c_solver_load_state(s, size, bytes) bind(c, name='ilucg_solver_load_state')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: size
      type(c_ptr), value :: bytes
    end function c_solver_load_state
    subroutine c_solver_destroy(s) bind(c, name='ilucg_solver_destroy')
      import :: c_ptr
      implicit none
      type(c_ptr), value :: s
    end subroutine c_solver_destroy
    integer(c_int) function c_matrix_create_csr_i64(a, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_csr_i64')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csr_i64
    integer(c_int) function c_matrix_create_csr_f32(a, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_csr_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csr_f32
    integer(c_int) function c_matrix_create_csr_i64_f32(a, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_csr_i64_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csr_i64_f32
    integer(c_int) function c_matrix_create_csc_i64(a, n, column_start, rows, values, base) bind(c,&
        & name='ilucg_matrix_create_csc_i64')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: column_start
      type(c_ptr), value :: rows
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csc_i64
    integer(c_int) function c_matrix_create_csc_f32(a, n, column_start, rows, values, base) bind(c,&
        & name='ilucg_matrix_create_csc_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: column_start
      type(c_ptr), value :: rows
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csc_f32
    integer(c_int) function c_matrix_create_csc_i64_f32(a, n, column_start, rows, values, base) bind(c,&
        & name='ilucg_matrix_create_csc_i64_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: column_start
      type(c_ptr), value :: rows
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_csc_i64_f32
    integer(c_int) function c_matrix_create_coo_i64(a, n, nnz, rows, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_coo_i64')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: rows
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_coo_i64
    integer(c_int) function c_matrix_create_coo_f32(a, n, nnz, rows, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_coo_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: rows
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_coo_f32
    integer(c_int) function c_matrix_create_coo_i64_f32(a, n, nnz, rows, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_coo_i64_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: rows
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_coo_i64_f32
    integer(c_int) function c_matrix_update_values_f32(a, nnz, values) bind(c, name='ilucg_matrix_update_values_f32')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: a
      integer(c_int64_t), value :: nnz
      type(c_ptr), value :: values
    end function c_matrix_update_values_f32
    integer(c_int) function c_matrix_create_stencil_f32(a, n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
        & upper3, layout) bind(c, name='ilucg_matrix_create_stencil_f32')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_stencil_f32
    integer(c_int) function c_matrix_create_neighbors_i64(a, n, neighbors, center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, base, layout) bind(c, name='ilucg_matrix_create_neighbors_i64')
      import :: c_char, c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: neighbors
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      integer(c_int32_t), value :: base
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_neighbors_i64
    integer(c_int) function c_matrix_create_neighbors_f32(a, n, neighbors, center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, base, layout) bind(c, name='ilucg_matrix_create_neighbors_f32')
      import :: c_char, c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: neighbors
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      integer(c_int32_t), value :: base
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_neighbors_f32
    integer(c_int) function c_matrix_create_neighbors_i64_f32(a, n, neighbors, center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, base, layout) bind(c, name='ilucg_matrix_create_neighbors_i64_f32')
      import :: c_char, c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: n
      type(c_ptr), value :: neighbors
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      integer(c_int32_t), value :: base
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_neighbors_i64_f32
    integer(c_int) function c_matrix_update_stencil_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3)&
        & bind(c, name='ilucg_matrix_update_stencil_f32')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
    end function c_matrix_update_stencil_f32
    integer(c_int) function c_matrix_apply_f32(a, transpose, n, in, out) bind(c, name='ilucg_matrix_apply_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: a
      integer(c_int32_t), value :: transpose
      integer(c_int64_t), value :: n
      type(c_ptr), value :: in
      type(c_ptr), value :: out
    end function c_matrix_apply_f32
    integer(c_int) function c_matrix_create_bsr_i64(a, block, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_bsr_i64')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_bsr_i64
    integer(c_int) function c_matrix_create_bsr_f32(a, block, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_bsr_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_bsr_f32
    integer(c_int) function c_matrix_create_bsr_i64_f32(a, block, n, row_start, columns, values, base) bind(c,&
        & name='ilucg_matrix_create_bsr_i64_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
    end function c_matrix_create_bsr_i64_f32
    integer(c_int) function c_matrix_create_block_stencil_f32(a, block, n1, n2, n3, center, lower1, upper1, lower2,&
        & upper2, lower3, upper3, layout) bind(c, name='ilucg_matrix_create_block_stencil_f32')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), intent(inout) :: a
      integer(c_int64_t), value :: block
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
    end function c_matrix_create_block_stencil_f32
    integer(c_int) function c_matrix_update_block_stencil_f32(a, center, lower1, upper1, lower2, upper2, lower3,&
        & upper3) bind(c, name='ilucg_matrix_update_block_stencil_f32')
      import :: c_int, c_ptr
      implicit none
      type(c_ptr), value :: a
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
    end function c_matrix_update_block_stencil_f32
    integer(c_int) function c_precond_apply_f32(m, mode, n, in, out) bind(c, name='ilucg_precond_apply_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: m
      integer(c_int32_t), value :: mode
      integer(c_int64_t), value :: n
      type(c_ptr), value :: in
      type(c_ptr), value :: out
    end function c_precond_apply_f32
    integer(c_int) function c_solver_set_diagonal_f32(s, n, diagonal) bind(c, name='ilucg_solver_set_diagonal_f32')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: diagonal
    end function c_solver_set_diagonal_f32
    integer(c_int) function c_solve_f32(s, a, m, n, b, x) bind(c, name='ilucg_solve_f32')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_ptr), value :: a
      type(c_ptr), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_f32
    integer(c_int) function c_solve_stencil_f32(s, n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3, upper3,&
        & layout, b, x) bind(c, name='ilucg_solve_stencil_f32')
      import :: c_char, c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n1
      integer(c_int64_t), value :: n2
      integer(c_int64_t), value :: n3
      type(c_ptr), value :: center
      type(c_ptr), value :: lower1
      type(c_ptr), value :: upper1
      type(c_ptr), value :: lower2
      type(c_ptr), value :: upper2
      type(c_ptr), value :: lower3
      type(c_ptr), value :: upper3
      character(kind=c_char), intent(in) :: layout(*)
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_stencil_f32
    integer(c_int) function c_solve_csr_i64(s, n, row_start, columns, values, base, b, x) bind(c,&
        & name='ilucg_solve_csr_i64')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_csr_i64
    integer(c_int) function c_solve_csr_f32(s, n, row_start, columns, values, base, b, x) bind(c,&
        & name='ilucg_solve_csr_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_csr_f32
    integer(c_int) function c_solve_csr_i64_f32(s, n, row_start, columns, values, base, b, x) bind(c,&
        & name='ilucg_solve_csr_i64_f32')
      import :: c_int, c_int32_t, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: row_start
      type(c_ptr), value :: columns
      type(c_ptr), value :: values
      integer(c_int32_t), value :: base
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_solve_csr_i64_f32
    integer(c_int) function c_rci_start_f32(s, m, n, b, x) bind(c, name='ilucg_rci_start_f32')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      type(c_ptr), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: b
      type(c_ptr), value :: x
    end function c_rci_start_f32
    integer(c_int) function c_rci_finish_f32(s, n, x) bind(c, name='ilucg_rci_finish_f32')
      import :: c_int, c_int64_t, c_ptr
      implicit none
      type(c_ptr), value :: s
      integer(c_int64_t), value :: n
      type(c_ptr), value :: x
    end function c_rci_finish_f32
    type(c_ptr) function c_memcpy(letters, from, count) bind(c, name='memcpy')
      import :: c_char, c_ptr, c_size_t
      implicit none
      character(kind=c_char), intent(inout) :: letters(*)
      type(c_ptr), value :: from
      integer(c_size_t), value :: count
    end function c_memcpy
    pure integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import :: c_ptr, c_size_t
      implicit none
      type(c_ptr), value, intent(in) :: text
    end function c_strlen
  end interface

contains

  ! ---- Matrices from a stencil ---------------------------------------------------------------------------------------

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_f64(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_f64

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_matrix_create_five_point_n_f64(a, n1, n2, center, lower1, upper1, lower2, upper2, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    call ilucg_matrix_create_stencil_n_f64(a, n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f64,&
        & absent_f64, ierr, layout)
  end subroutine ilucg_matrix_create_five_point_n_f64

  recursive subroutine ilucg_matrix_update_five_point_n_f64(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64, ierr)
  end subroutine ilucg_matrix_update_five_point_n_f64

  recursive subroutine stencil_1d_f64(a, center, lower1, upper1, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1)], n, ierr, layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f64(a, n(1), n(2), n(3), center, lower1, upper1, absent_f64,&
        & absent_f64, absent_f64, absent_f64, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_1d_f64

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_f64

  recursive subroutine update_1_axes_1d_f64(a, center, lower1, upper1, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, absent_f64, absent_f64, absent_f64, absent_f64,&
        & ierr)
  end subroutine update_1_axes_1d_f64

  recursive subroutine update_3_axes_1d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_3_axes_1d_f64

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_2d_f64(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_2d_f64

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_matrix_create_five_point_n_2d_f64(a, n1, n2, center, lower1, upper1, lower2, upper2,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2
    real(c_double), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    call ilucg_matrix_create_stencil_n_f64(a, n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f64,&
        & absent_f64, ierr, layout)
  end subroutine ilucg_matrix_create_five_point_n_2d_f64

  recursive subroutine ilucg_matrix_update_five_point_n_2d_f64(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64, ierr)
  end subroutine ilucg_matrix_update_five_point_n_2d_f64

  recursive subroutine stencil_2d_f64(a, center, lower1, upper1, lower2, upper2, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2)], n, ierr,&
        & layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f64(a, n(1), n(2), n(3), center, lower1, upper1, lower2, upper2,&
        & absent_f64, absent_f64, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_2d_f64

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_2d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_2d_f64

  recursive subroutine update_2_axes_2d_f64(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2))], ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64, ierr)
  end subroutine update_2_axes_2d_f64

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_3d_f64(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_3d_f64

  recursive subroutine stencil_3d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2),&
        & size(lower3), size(upper3)], n, ierr, layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f64(a, n(1), n(2), n(3), center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_3d_f64

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_3d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_3d_f64

  recursive subroutine update_3_axes_3d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_3_axes_3d_f64

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i32_f64(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: neighbors(6, *)
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i32_f64

  recursive subroutine neighbors_i32_f64(a, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: neighbors(:, :)
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    if (.not. holds(size(neighbors, 1) == 6, 'neighbors must have the shape (6, n)', ierr)) return
    if (.not. same_size([size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3), size(neighbors, 2)], ierr)) return
    call neighbors_n_i32_f64(a, size(center), neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
        & layout)
  end subroutine neighbors_i32_f64

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i64_f64_s32(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: neighbors(6, *)
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors_i64(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i64_f64_s32

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i64_f64(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: neighbors(6, *)
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors_i64(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i64_f64

  recursive subroutine neighbors_i64_f64(a, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: neighbors(:, :)
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    if (.not. holds(size(neighbors, 1) == 6, 'neighbors must have the shape (6, n)', ierr)) return
    if (.not. same_size([size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3), size(neighbors, 2)], ierr)) return
    call neighbors_n_i64_f64(a, long(size(center)), neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
        & ierr, layout)
  end subroutine neighbors_i64_f64

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_f32(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil_f32(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_f32

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_matrix_create_five_point_n_f32(a, n1, n2, center, lower1, upper1, lower2, upper2, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2
    real(c_float), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    call ilucg_matrix_create_stencil_n_f32(a, n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f32,&
        & absent_f32, ierr, layout)
  end subroutine ilucg_matrix_create_five_point_n_f32

  recursive subroutine ilucg_matrix_update_five_point_n_f32(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32, ierr)
  end subroutine ilucg_matrix_update_five_point_n_f32

  recursive subroutine stencil_1d_f32(a, center, lower1, upper1, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1)], n, ierr, layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f32(a, n(1), n(2), n(3), center, lower1, upper1, absent_f32,&
        & absent_f32, absent_f32, absent_f32, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_1d_f32

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil_f32(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_f32

  recursive subroutine update_1_axes_1d_f32(a, center, lower1, upper1, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, absent_f32, absent_f32, absent_f32, absent_f32,&
        & ierr)
  end subroutine update_1_axes_1d_f32

  recursive subroutine update_3_axes_1d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_3_axes_1d_f32

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_2d_f32(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil_f32(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_2d_f32

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_matrix_create_five_point_n_2d_f32(a, n1, n2, center, lower1, upper1, lower2, upper2,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2
    real(c_float), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    call ilucg_matrix_create_stencil_n_f32(a, n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f32,&
        & absent_f32, ierr, layout)
  end subroutine ilucg_matrix_create_five_point_n_2d_f32

  recursive subroutine ilucg_matrix_update_five_point_n_2d_f32(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32, ierr)
  end subroutine ilucg_matrix_update_five_point_n_2d_f32

  recursive subroutine stencil_2d_f32(a, center, lower1, upper1, lower2, upper2, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2)], n, ierr,&
        & layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f32(a, n(1), n(2), n(3), center, lower1, upper1, lower2, upper2,&
        & absent_f32, absent_f32, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_2d_f32

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_2d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil_f32(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_2d_f32

  recursive subroutine update_2_axes_2d_f32(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2))], ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32, ierr)
  end subroutine update_2_axes_2d_f32

  !> A matrix on n1 x n2 x n3 cells. Each array holds, per cell, that row's entry for the neighbor named.
  recursive subroutine ilucg_matrix_create_stencil_n_3d_f32(a, n1, n2, n3, center, lower1, upper1, lower2, upper2,&
      & lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_stencil_f32(a%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
  end subroutine ilucg_matrix_create_stencil_n_3d_f32

  recursive subroutine stencil_3d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2),&
        & size(lower3), size(upper3)], n, ierr, layout)
    if (ierr == 0) call ilucg_matrix_create_stencil_n_f32(a, n(1), n(2), n(3), center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, ierr, layout)
    if (ierr == 0) a%shape = extents_of(shape(center))
  end subroutine stencil_3d_f32

  !> New coefficients, laid out as before.
  recursive subroutine ilucg_matrix_update_stencil_n_3d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_stencil_f32(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)),&
        & or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_stencil_n_3d_f32

  recursive subroutine update_3_axes_3d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. fit_matrix(a, [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(center)), extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3))],&
        & ierr)) return
    call ilucg_matrix_update_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_3_axes_3d_f32

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i32_f32(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: neighbors(6, *)
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors_f32(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center), c_loc(lower1),&
        & c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i32_f32

  recursive subroutine neighbors_i32_f32(a, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: neighbors(:, :)
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    if (.not. holds(size(neighbors, 1) == 6, 'neighbors must have the shape (6, n)', ierr)) return
    if (.not. same_size([size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3), size(neighbors, 2)], ierr)) return
    call neighbors_n_i32_f32(a, size(center), neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
        & layout)
  end subroutine neighbors_i32_f32

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i64_f32_s32(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: neighbors(6, *)
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors_i64_f32(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center),&
        & c_loc(lower1), c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i64_f32_s32

  !> A matrix over n fluid cells, with the six neighbors of each; 0 is a wall.
  recursive subroutine neighbors_n_i64_f32(a, n, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: neighbors(6, *)
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_neighbors_i64_f32(a%handle, int(n, c_int64_t), c_loc(neighbors), c_loc(center),&
        & c_loc(lower1), c_loc(upper1), c_loc(lower2), c_loc(upper2), c_loc(lower3), c_loc(upper3), ONE, c_text(layout))
  end subroutine neighbors_n_i64_f32

  recursive subroutine neighbors_i64_f32(a, neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr,&
      & layout)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: neighbors(:, :)
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    if (.not. holds(size(neighbors, 1) == 6, 'neighbors must have the shape (6, n)', ierr)) return
    if (.not. same_size([size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(lower3),&
        & size(upper3), size(neighbors, 2)], ierr)) return
    call neighbors_n_i64_f32(a, long(size(center)), neighbors, center, lower1, upper1, lower2, upper2, lower3, upper3,&
        & ierr, layout)
  end subroutine neighbors_i64_f32

  ! ---- Matrices from a list of entries -------------------------------------------------------------------------------

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i32_f64(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine csr_n_i32_f64

  recursive subroutine csr_i32_f64(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values)], ierr)) return
    call csr_n_i32_f64(a, size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine csr_i32_f64

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i32_f64(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: column_start(*), rows(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values), ONE)
  end subroutine csc_n_i32_f64

  recursive subroutine csc_i32_f64(a, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: column_start(:), rows(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(column_start))
    if (.not. hold_entries(int(column_start(last:), c_int64_t), [size(rows), size(values)], ierr)) return
    call csc_n_i32_f64(a, size(column_start) - 1, column_start, rows, values, ierr)
  end subroutine csc_i32_f64

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i32_f64(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n, nnz
    integer(c_int32_t), intent(in), target :: rows(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i32_f64

  recursive subroutine coo_i32_f64(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in) :: rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i32_f64(a, n, size(values), rows, columns, values, ierr)
  end subroutine coo_i32_f64

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i64_f64_s32(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr_i64(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine csr_n_i64_f64_s32

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i64_f64(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr_i64(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine csr_n_i64_f64

  recursive subroutine csr_i64_f64(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values)], ierr)) return
    call csr_n_i64_f64(a, long(size(row_start) - 1), row_start, columns, values, ierr)
  end subroutine csr_i64_f64

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i64_f64_s32(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: column_start(*), rows(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc_i64(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values), ONE)
  end subroutine csc_n_i64_f64_s32

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i64_f64(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: column_start(*), rows(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc_i64(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values), ONE)
  end subroutine csc_n_i64_f64

  recursive subroutine csc_i64_f64(a, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: column_start(:), rows(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(column_start))
    if (.not. hold_entries(int(column_start(last:), c_int64_t), [size(rows), size(values)], ierr)) return
    call csc_n_i64_f64(a, long(size(column_start) - 1), column_start, rows, values, ierr)
  end subroutine csc_i64_f64

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i64_f64_s32(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n, nnz
    integer(c_int64_t), intent(in), target :: rows(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo_i64(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i64_f64_s32

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i64_f64(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n, nnz
    integer(c_int64_t), intent(in), target :: rows(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo_i64(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i64_f64

  recursive subroutine coo_i64_f64_s32(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i64_f64_s32(a, n, int(size(values), c_int32_t), rows, columns, values, ierr)
  end subroutine coo_i64_f64_s32

  recursive subroutine coo_i64_f64(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i64_f64(a, n, long(size(values)), rows, columns, values, ierr)
  end subroutine coo_i64_f64

  !> New values, in the order first given.
  recursive subroutine update_values_n_f64(a, nnz, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: nnz
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_update_values(a%handle, long(nnz), c_loc(values))
  end subroutine update_values_n_f64

  recursive subroutine update_values_n_other_f64(a, nnz, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(OTHER_SIZE), intent(in) :: nnz
    real(c_double), intent(in) :: values(*)
    integer, intent(out) :: ierr
    call update_values_n_f64(a, as_default(nnz), values, ierr)
  end subroutine update_values_n_other_f64

  recursive subroutine update_values_f64(a, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    call update_values_n_f64(a, size(values), values, ierr)
  end subroutine update_values_f64

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i32_f32(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr_f32(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine csr_n_i32_f32

  recursive subroutine csr_i32_f32(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values)], ierr)) return
    call csr_n_i32_f32(a, size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine csr_i32_f32

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i32_f32(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: column_start(*), rows(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc_f32(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values), ONE)
  end subroutine csc_n_i32_f32

  recursive subroutine csc_i32_f32(a, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: column_start(:), rows(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(column_start))
    if (.not. hold_entries(int(column_start(last:), c_int64_t), [size(rows), size(values)], ierr)) return
    call csc_n_i32_f32(a, size(column_start) - 1, column_start, rows, values, ierr)
  end subroutine csc_i32_f32

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i32_f32(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n, nnz
    integer(c_int32_t), intent(in), target :: rows(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo_f32(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i32_f32

  recursive subroutine coo_i32_f32(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    integer(c_int32_t), intent(in) :: rows(:), columns(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i32_f32(a, n, size(values), rows, columns, values, ierr)
  end subroutine coo_i32_f32

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i64_f32_s32(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr_i64_f32(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values),&
        & ONE)
  end subroutine csr_n_i64_f32_s32

  !> A matrix in compressed rows. Entries may come in any order; repeated ones are summed.
  recursive subroutine csr_n_i64_f32(a, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csr_i64_f32(a%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values),&
        & ONE)
  end subroutine csr_n_i64_f32

  recursive subroutine csr_i64_f32(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values)], ierr)) return
    call csr_n_i64_f32(a, long(size(row_start) - 1), row_start, columns, values, ierr)
  end subroutine csr_i64_f32

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i64_f32_s32(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: column_start(*), rows(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc_i64_f32(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values),&
        & ONE)
  end subroutine csc_n_i64_f32_s32

  !> A matrix in compressed columns. Entries may come in any order; repeated ones are summed.
  recursive subroutine csc_n_i64_f32(a, n, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: column_start(*), rows(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_csc_i64_f32(a%handle, int(n, c_int64_t), c_loc(column_start), c_loc(rows), c_loc(values),&
        & ONE)
  end subroutine csc_n_i64_f32

  recursive subroutine csc_i64_f32(a, column_start, rows, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: column_start(:), rows(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(column_start))
    if (.not. hold_entries(int(column_start(last:), c_int64_t), [size(rows), size(values)], ierr)) return
    call csc_n_i64_f32(a, long(size(column_start) - 1), column_start, rows, values, ierr)
  end subroutine csc_i64_f32

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i64_f32_s32(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n, nnz
    integer(c_int64_t), intent(in), target :: rows(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo_i64_f32(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i64_f32_s32

  !> A matrix from each entry's coordinates.
  recursive subroutine coo_n_i64_f32(a, n, nnz, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n, nnz
    integer(c_int64_t), intent(in), target :: rows(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_coo_i64_f32(a%handle, int(n, c_int64_t), int(nnz, c_int64_t), c_loc(rows), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine coo_n_i64_f32

  recursive subroutine coo_i64_f32_s32(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i64_f32_s32(a, n, int(size(values), c_int32_t), rows, columns, values, ierr)
  end subroutine coo_i64_f32_s32

  recursive subroutine coo_i64_f32(a, n, rows, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in) :: rows(:), columns(:)
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    if (.not. same_size([size(rows), size(columns), size(values)], ierr)) return
    call coo_n_i64_f32(a, n, long(size(values)), rows, columns, values, ierr)
  end subroutine coo_i64_f32

  !> New values, in the order first given.
  recursive subroutine update_values_n_f32(a, nnz, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: nnz
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_update_values_f32(a%handle, long(nnz), c_loc(values))
  end subroutine update_values_n_f32

  recursive subroutine update_values_n_other_f32(a, nnz, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(OTHER_SIZE), intent(in) :: nnz
    real(c_float), intent(in) :: values(*)
    integer, intent(out) :: ierr
    call update_values_n_f32(a, as_default(nnz), values, ierr)
  end subroutine update_values_n_other_f32

  recursive subroutine update_values_f32(a, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), intent(in) :: values(:)
    integer, intent(out) :: ierr
    call update_values_n_f32(a, size(values), values, ierr)
  end subroutine update_values_f32

  ! ---- Files ---------------------------------------------------------------------------------------------------------

  !> Reads a Matrix Market or Harwell-Boeing file, gzipped or not.
  recursive subroutine ilucg_matrix_read(a, path, ierr)
    type(ilucg_matrix), intent(inout) :: a
    character(len=*), intent(in) :: path
    integer, intent(out) :: ierr
    ierr = c_matrix_read(a%handle, c_text(path))
  end subroutine ilucg_matrix_read

  !> Reads a Matrix Market row or column, a bare list, or a Harwell-Boeing file's right-hand side.
  recursive subroutine ilucg_vector_read_n(path, n, values, ierr)
    character(len=*), intent(in) :: path
    integer, intent(in) :: n
    real(c_double), intent(inout), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_vector_read(c_text(path), long(n), c_loc(values))
  end subroutine ilucg_vector_read_n

  recursive subroutine ilucg_vector_read(path, values, ierr)
    character(len=*), intent(in) :: path
    real(c_double), intent(inout) :: values(:)
    integer, intent(out) :: ierr
    call ilucg_vector_read_n(path, size(values), values, ierr)
  end subroutine ilucg_vector_read

  !> Writes a Matrix Market file.
  recursive subroutine ilucg_matrix_write(a, path, ierr)
    type(ilucg_matrix), intent(in) :: a
    character(len=*), intent(in) :: path
    integer, intent(out) :: ierr
    ierr = c_matrix_write(a%handle, c_text(path))
  end subroutine ilucg_matrix_write

  !> Writes a Matrix Market column.
  recursive subroutine ilucg_vector_write_n(path, n, values, ierr)
    character(len=*), intent(in) :: path
    integer, intent(in) :: n
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_vector_write(c_text(path), long(n), c_loc(values))
  end subroutine ilucg_vector_write_n

  recursive subroutine ilucg_vector_write(path, values, ierr)
    character(len=*), intent(in) :: path
    real(c_double), intent(in) :: values(:)
    integer, intent(out) :: ierr
    call ilucg_vector_write_n(path, size(values), values, ierr)
  end subroutine ilucg_vector_write

  ! ---- Any matrix ----------------------------------------------------------------------------------------------------

  !> A matrix known only by its products. Only some methods need the transpose's.
  recursive subroutine ilucg_matrix_create_operator(a, n, apply, ierr, apply_transpose)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: n
    procedure(ilucg_apply_fn) :: apply
    integer, intent(out) :: ierr
    procedure(ilucg_apply_fn), optional :: apply_transpose
    type(products), pointer :: held
    type(c_funptr) :: transposed
    allocate (held)
    held%plain => apply
    transposed = c_null_funptr
    if (present(apply_transpose)) then
      held%transposed => apply_transpose
      transposed = c_funloc(call_transposed)
    end if
    ierr = c_matrix_create_operator(a%handle, long(n), c_funloc(call_plain), transposed, c_loc(held))
    if (ierr == 0) then
      a%held => held
    else
      deallocate (held)
    end if
  end subroutine ilucg_matrix_create_operator

  !> The size of b and x, ghost cells included.
  recursive subroutine ilucg_matrix_order(a, n, ierr)
    type(ilucg_matrix), intent(in) :: a
    integer, intent(out) :: n
    integer, intent(out) :: ierr
    integer(c_int64_t), target :: order
    order = 0
    ierr = c_matrix_order(a%handle, c_loc(order))
    n = int(order)
  end subroutine ilucg_matrix_order

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_f64(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(*), target, intent(in) :: input
    real(c_double), dimension(*), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_f64

  recursive subroutine matrix_apply_n_other_f64(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(*), intent(in) :: input
    real(c_double), dimension(*), intent(inout) :: output
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_matrix_apply_n_f64(a, transpose, as_default(n), input, output, ierr)
  end subroutine matrix_apply_n_other_f64

  recursive subroutine matrix_apply_1d_f64(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(:), intent(in) :: input
    real(c_double), dimension(:), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_matrix_apply_n_f64(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_1d_f64

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_2d_f64(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(1, *), target, intent(in) :: input
    real(c_double), dimension(1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_2d_f64

  recursive subroutine matrix_apply_2d_f64(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(:, :), intent(in) :: input
    real(c_double), dimension(:, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(input)), extents_of(shape(output))], ierr)) return
    call ilucg_matrix_apply_n_f64(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_2d_f64

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_3d_f64(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(1, 1, *), target, intent(in) :: input
    real(c_double), dimension(1, 1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_3d_f64

  recursive subroutine matrix_apply_3d_f64(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_double), dimension(:, :, :), intent(in) :: input
    real(c_double), dimension(:, :, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(input)), extents_of(shape(output))], ierr)) return
    call ilucg_matrix_apply_n_f64(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_3d_f64

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_f32(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(*), target, intent(in) :: input
    real(c_float), dimension(*), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply_f32(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_f32

  recursive subroutine matrix_apply_n_other_f32(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(*), intent(in) :: input
    real(c_float), dimension(*), intent(inout) :: output
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_matrix_apply_n_f32(a, transpose, as_default(n), input, output, ierr)
  end subroutine matrix_apply_n_other_f32

  recursive subroutine matrix_apply_1d_f32(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(:), intent(in) :: input
    real(c_float), dimension(:), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_matrix_apply_n_f32(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_1d_f32

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_2d_f32(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(1, *), target, intent(in) :: input
    real(c_float), dimension(1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply_f32(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_2d_f32

  recursive subroutine matrix_apply_2d_f32(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(:, :), intent(in) :: input
    real(c_float), dimension(:, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(input)), extents_of(shape(output))], ierr)) return
    call ilucg_matrix_apply_n_f32(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_2d_f32

  !> output = A input, or the transpose's product.
  recursive subroutine ilucg_matrix_apply_n_3d_f32(a, transpose, n, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(1, 1, *), target, intent(in) :: input
    real(c_float), dimension(1, 1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_matrix_apply_f32(a%handle, merge(ONE, ONE - ONE, transpose), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_matrix_apply_n_3d_f32

  recursive subroutine matrix_apply_3d_f32(a, transpose, input, output, ierr)
    type(ilucg_matrix), intent(in) :: a
    logical, intent(in) :: transpose
    real(c_float), dimension(:, :, :), intent(in) :: input
    real(c_float), dimension(:, :, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(input)), extents_of(shape(output))], ierr)) return
    call ilucg_matrix_apply_n_f32(a, transpose, size(input), input, output, ierr)
  end subroutine matrix_apply_3d_f32

  !> Frees a matrix and empties its handle.
  recursive subroutine ilucg_matrix_destroy(a, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(out), optional :: ierr
    call c_matrix_destroy(a%handle)
    if (associated(a%held)) deallocate (a%held)
    a = ilucg_matrix()
    if (present(ierr)) ierr = 0
  end subroutine ilucg_matrix_destroy

  ! ---- Matrices of blocks --------------------------------------------------------------------------------------------

  !> A matrix in block compressed rows. values(e, u, k) is the term of equation e in unknown u, in the k-th block.
  recursive subroutine bsr_i32_f64(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. holds(size(values, 1) == size(values, 2), 'the blocks are not square', ierr)) return
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values, 3)], ierr)) return
    call bsr_n_i32_f64(a, size(values, 1), size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine bsr_i32_f64

  recursive subroutine bsr_n_i32_f64(a, block, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_bsr(a%handle, long(block), long(n), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine bsr_n_i32_f64

  !> A matrix in block compressed rows. values(e, u, k) is the term of equation e in unknown u, in the k-th block.
  recursive subroutine bsr_i64_f64(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. holds(size(values, 1) == size(values, 2), 'the blocks are not square', ierr)) return
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values, 3)], ierr)) return
    call bsr_n_i64_f64(a, size(values, 1), size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine bsr_i64_f64

  recursive subroutine bsr_n_i64_f64(a, block, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_bsr_i64(a%handle, long(block), long(n), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine bsr_n_i64_f64

  recursive subroutine update_blocks_f64(a, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    call update_values_n_f64(a, size(values), values, ierr)
  end subroutine update_blocks_f64

  !> A stencil of blocks on n1 x n2 x n3 cells. Each array is laid out as (equation, unknown, n1, n2, n3).
  recursive subroutine ilucg_matrix_create_block_stencil_n_f64(a, block, n1, n2, n3, center, lower1, upper1, lower2,&
      & upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n1, n2, n3
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_block_stencil(a%handle, long(block), long(n1), long(n2), long(n3), c_loc(center),&
        & c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
    if (ierr == 0) a%blocks = [block, block, n1, n2, n3]
  end subroutine ilucg_matrix_create_block_stencil_n_f64

  recursive subroutine ilucg_matrix_update_block_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_block_stencil(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1),&
        & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_block_stencil_n_f64

  recursive subroutine block_stencil_1d_f64(a, center, lower1, upper1, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:3) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f64(a, n(1), n(3), n(4), n(5), center, lower1, upper1, absent_f64,&
        & absent_f64, absent_f64, absent_f64, ierr, layout)
  end subroutine block_stencil_1d_f64

  recursive subroutine update_block_stencil_1d_f64(a, center, lower1, upper1, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 3, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:3), [shape(center), shape(lower1), shape(upper1)], ierr)) return
    call ilucg_matrix_update_block_stencil_n_f64(a, center, lower1, upper1, absent_f64, absent_f64, absent_f64,&
        & absent_f64, ierr)
  end subroutine update_block_stencil_1d_f64

  recursive subroutine block_stencil_2d_f64(a, center, lower1, upper1, lower2, upper2, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:4) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1), shape(lower2), shape(upper2)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f64(a, n(1), n(3), n(4), n(5), center, lower1, upper1, lower2, upper2,&
        & absent_f64, absent_f64, ierr, layout)
  end subroutine block_stencil_2d_f64

  recursive subroutine update_block_stencil_2d_f64(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:4), [shape(center), shape(lower1), shape(upper1), shape(lower2), shape(upper2)],&
        & ierr)) return
    call ilucg_matrix_update_block_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64,&
        & ierr)
  end subroutine update_block_stencil_2d_f64

  recursive subroutine block_stencil_3d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:5) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1), shape(lower2), shape(upper2), shape(lower3),&
        & shape(upper3)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f64(a, n(1), n(3), n(4), n(5), center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, ierr, layout)
  end subroutine block_stencil_3d_f64

  recursive subroutine update_block_stencil_3d_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_double), dimension(:, :, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 7, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:5), [shape(center), shape(lower1), shape(upper1), shape(lower2), shape(upper2),&
        & shape(lower3), shape(upper3)], ierr)) return
    call ilucg_matrix_update_block_stencil_n_f64(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_block_stencil_3d_f64

  !> A matrix in block compressed rows. values(e, u, k) is the term of equation e in unknown u, in the k-th block.
  recursive subroutine bsr_i32_f32(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. holds(size(values, 1) == size(values, 2), 'the blocks are not square', ierr)) return
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values, 3)], ierr)) return
    call bsr_n_i32_f32(a, size(values, 1), size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine bsr_i32_f32

  recursive subroutine bsr_n_i32_f32(a, block, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_bsr_f32(a%handle, long(block), long(n), c_loc(row_start), c_loc(columns), c_loc(values), ONE)
  end subroutine bsr_n_i32_f32

  !> A matrix in block compressed rows. values(e, u, k) is the term of equation e in unknown u, in the k-th block.
  recursive subroutine bsr_i64_f32(a, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    integer :: last
    last = max(1, size(row_start))
    if (.not. holds(size(values, 1) == size(values, 2), 'the blocks are not square', ierr)) return
    if (.not. hold_entries(int(row_start(last:), c_int64_t), [size(columns), size(values, 3)], ierr)) return
    call bsr_n_i64_f32(a, size(values, 1), size(row_start) - 1, row_start, columns, values, ierr)
  end subroutine bsr_i64_f32

  recursive subroutine bsr_n_i64_f32(a, block, n, row_start, columns, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    integer, intent(out) :: ierr
    ierr = c_matrix_create_bsr_i64_f32(a%handle, long(block), long(n), c_loc(row_start), c_loc(columns),&
        & c_loc(values), ONE)
  end subroutine bsr_n_i64_f32

  recursive subroutine update_blocks_f32(a, values, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), intent(in) :: values(:, :, :)
    integer, intent(out) :: ierr
    call update_values_n_f32(a, size(values), values, ierr)
  end subroutine update_blocks_f32

  !> A stencil of blocks on n1 x n2 x n3 cells. Each array is laid out as (equation, unknown, n1, n2, n3).
  recursive subroutine ilucg_matrix_create_block_stencil_n_f32(a, block, n1, n2, n3, center, lower1, upper1, lower2,&
      & upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    integer, intent(in) :: block, n1, n2, n3
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    ierr = c_matrix_create_block_stencil_f32(a%handle, long(block), long(n1), long(n2), long(n3), c_loc(center),&
        & c_loc(lower1), c_loc(upper1), or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)),&
        & or_null(c_loc(upper3)), c_text(layout))
    if (ierr == 0) a%arrays = merge(7, merge(5, 3, n2 > 1), n3 > 1)
    if (ierr == 0) a%shape = 1
    if (ierr == 0) a%blocks = [block, block, n1, n2, n3]
  end subroutine ilucg_matrix_create_block_stencil_n_f32

  recursive subroutine ilucg_matrix_update_block_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    ierr = c_matrix_update_block_stencil_f32(a%handle, c_loc(center), c_loc(lower1), c_loc(upper1),&
        & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)))
  end subroutine ilucg_matrix_update_block_stencil_n_f32

  recursive subroutine block_stencil_1d_f32(a, center, lower1, upper1, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:3) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f32(a, n(1), n(3), n(4), n(5), center, lower1, upper1, absent_f32,&
        & absent_f32, absent_f32, absent_f32, ierr, layout)
  end subroutine block_stencil_1d_f32

  recursive subroutine update_block_stencil_1d_f32(a, center, lower1, upper1, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :), intent(in) :: center, lower1, upper1
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 3, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:3), [shape(center), shape(lower1), shape(upper1)], ierr)) return
    call ilucg_matrix_update_block_stencil_n_f32(a, center, lower1, upper1, absent_f32, absent_f32, absent_f32,&
        & absent_f32, ierr)
  end subroutine update_block_stencil_1d_f32

  recursive subroutine block_stencil_2d_f32(a, center, lower1, upper1, lower2, upper2, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:4) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1), shape(lower2), shape(upper2)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f32(a, n(1), n(3), n(4), n(5), center, lower1, upper1, lower2, upper2,&
        & absent_f32, absent_f32, ierr, layout)
  end subroutine block_stencil_2d_f32

  recursive subroutine update_block_stencil_2d_f32(a, center, lower1, upper1, lower2, upper2, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 5, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:4), [shape(center), shape(lower1), shape(upper1), shape(lower2), shape(upper2)],&
        & ierr)) return
    call ilucg_matrix_update_block_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32,&
        & ierr)
  end subroutine update_block_stencil_2d_f32

  recursive subroutine block_stencil_3d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr, layout)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: layout
    integer :: n(5)
    n = 1
    n(:5) = shape(center)
    if (.not. holds(n(1) == n(2), 'the blocks are not square', ierr)) return
    if (.not. have_shape(shape(center), [shape(lower1), shape(upper1), shape(lower2), shape(upper2), shape(lower3),&
        & shape(upper3)], ierr)) return
    call ilucg_matrix_create_block_stencil_n_f32(a, n(1), n(3), n(4), n(5), center, lower1, upper1, lower2, upper2,&
        & lower3, upper3, ierr, layout)
  end subroutine block_stencil_3d_f32

  recursive subroutine update_block_stencil_3d_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
    type(ilucg_matrix), intent(inout) :: a
    real(c_float), dimension(:, :, :, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    integer, intent(out) :: ierr
    if (.not. holds(a%blocks(1) > 0, 'the matrix was not created from a stencil of blocks', ierr)) return
    if (.not. holds(a%arrays <= 7, 'the matrix was created from more arrays than these', ierr)) return
    if (.not. have_shape(a%blocks(:5), [shape(center), shape(lower1), shape(upper1), shape(lower2), shape(upper2),&
        & shape(lower3), shape(upper3)], ierr)) return
    call ilucg_matrix_update_block_stencil_n_f32(a, center, lower1, upper1, lower2, upper2, lower3, upper3, ierr)
  end subroutine update_block_stencil_3d_f32

  ! ---- Preconditioners -----------------------------------------------------------------------------------------------

  !> Builds the preconditioner that the options name, such as 'precond=ilu inner=1 outer=1'.
  recursive subroutine ilucg_precond_create(m, a, options, ierr)
    type(ilucg_precond), intent(inout) :: m
    type(ilucg_matrix), intent(in) :: a
    character(len=*), intent(in) :: options
    integer, intent(out) :: ierr
    ierr = c_precond_create(m%handle, a%handle, c_text(options))
  end subroutine ilucg_precond_create

  !> The caller's own preconditioner. The options say what it has beyond mode 0: 'provides=transpose+split'.
  recursive subroutine ilucg_precond_create_operator(m, n, apply, options, ierr)
    type(ilucg_precond), intent(inout) :: m
    integer, intent(in) :: n
    procedure(ilucg_precond_fn) :: apply
    character(len=*), intent(in) :: options
    integer, intent(out) :: ierr
    type(precond_box) :: box
    box%routine => apply
    if (.not. fits_pointer(size(transfer(box, [c_null_ptr])), ierr)) return
    ierr = c_precond_create_operator(m%handle, long(n), c_funloc(call_precond), transfer(box, c_null_ptr), &
        c_text(options))
  end subroutine ilucg_precond_create_operator

  !> Builds 'precond=line' with the caller's own test vectors, one in each column.
  recursive subroutine ilucg_precond_create_with_vectors(m, a, options, vectors, ierr)
    type(ilucg_precond), intent(inout) :: m
    type(ilucg_matrix), intent(in) :: a
    character(len=*), intent(in) :: options
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out) :: ierr
    integer :: n
    call ilucg_matrix_order(a, n, ierr)
    if (ierr /= 0) return
    if (same_size([n, size(vectors, 1)], ierr)) call ilucg_precond_create_with_vectors_n(m, a, options, &
        size(vectors, 2), vectors, ierr)
  end subroutine ilucg_precond_create_with_vectors

  recursive subroutine ilucg_precond_create_with_vectors_n(m, a, options, count, vectors, ierr)
    type(ilucg_precond), intent(inout) :: m
    type(ilucg_matrix), intent(in) :: a
    character(len=*), intent(in) :: options
    integer, intent(in) :: count
    real(c_double), intent(in), target :: vectors(*)
    integer, intent(out) :: ierr
    ierr = c_precond_create_with_vectors(m%handle, a%handle, c_text(options), int(count, c_int32_t), c_loc(vectors))
  end subroutine ilucg_precond_create_with_vectors_n

  !> Builds the same kind again from the values that a has now.
  recursive subroutine ilucg_precond_update(m, a, ierr)
    type(ilucg_precond), intent(inout) :: m
    type(ilucg_matrix), intent(in) :: a
    integer, intent(out) :: ierr
    ierr = c_precond_update(m%handle, a%handle)
  end subroutine ilucg_precond_update

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_f64(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(*), target, intent(in) :: input
    real(c_double), dimension(*), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_f64

  recursive subroutine precond_apply_n_other_f64(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(*), intent(in) :: input
    real(c_double), dimension(*), intent(inout) :: output
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_precond_apply_n_f64(m, mode, as_default(n), input, output, ierr)
  end subroutine precond_apply_n_other_f64

  recursive subroutine precond_apply_1d_f64(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(:), intent(in) :: input
    real(c_double), dimension(:), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f64(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_1d_f64

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_2d_f64(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(1, *), target, intent(in) :: input
    real(c_double), dimension(1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_2d_f64

  recursive subroutine precond_apply_2d_f64(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(:, :), intent(in) :: input
    real(c_double), dimension(:, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f64(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_2d_f64

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_3d_f64(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(1, 1, *), target, intent(in) :: input
    real(c_double), dimension(1, 1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_3d_f64

  recursive subroutine precond_apply_3d_f64(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_double), dimension(:, :, :), intent(in) :: input
    real(c_double), dimension(:, :, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f64(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_3d_f64

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_f32(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(*), target, intent(in) :: input
    real(c_float), dimension(*), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply_f32(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_f32

  recursive subroutine precond_apply_n_other_f32(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(*), intent(in) :: input
    real(c_float), dimension(*), intent(inout) :: output
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_precond_apply_n_f32(m, mode, as_default(n), input, output, ierr)
  end subroutine precond_apply_n_other_f32

  recursive subroutine precond_apply_1d_f32(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(:), intent(in) :: input
    real(c_float), dimension(:), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f32(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_1d_f32

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_2d_f32(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(1, *), target, intent(in) :: input
    real(c_float), dimension(1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply_f32(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_2d_f32

  recursive subroutine precond_apply_2d_f32(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(:, :), intent(in) :: input
    real(c_float), dimension(:, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f32(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_2d_f32

  !> Solves with the preconditioner, its transpose or one of its factors: ILUCG_MODE_M and so on.
  recursive subroutine ilucg_precond_apply_n_3d_f32(m, mode, n, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(1, 1, *), target, intent(in) :: input
    real(c_float), dimension(1, 1, *), target, intent(inout) :: output
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_precond_apply_f32(m%handle, int(mode, c_int32_t), long(n), c_loc(input), c_loc(output))
  end subroutine ilucg_precond_apply_n_3d_f32

  recursive subroutine precond_apply_3d_f32(m, mode, input, output, ierr)
    type(ilucg_precond), intent(in) :: m
    integer, intent(in) :: mode
    real(c_float), dimension(:, :, :), intent(in) :: input
    real(c_float), dimension(:, :, :), intent(inout) :: output
    integer, intent(out) :: ierr
    if (.not. same_size([size(input), size(output)], ierr)) return
    call ilucg_precond_apply_n_f32(m, mode, size(input), input, output, ierr)
  end subroutine precond_apply_3d_f32

  !> Frees a preconditioner and empties its handle.
  recursive subroutine ilucg_precond_destroy(m, ierr)
    type(ilucg_precond), intent(inout) :: m
    integer, intent(out), optional :: ierr
    call c_precond_destroy(m%handle)
    m = ilucg_precond()
    if (present(ierr)) ierr = 0
  end subroutine ilucg_precond_destroy

  ! ---- Solvers -------------------------------------------------------------------------------------------------------

  !> A solver with these options; '' gives the defaults.
  recursive subroutine ilucg_solver_create(s, options, ierr)
    type(ilucg_solver), intent(inout) :: s
    character(len=*), intent(in) :: options
    integer, intent(out) :: ierr
    ierr = c_solver_create(s%handle, c_text(options))
  end subroutine ilucg_solver_create

  !> Changes the keys named, and no others.
  recursive subroutine ilucg_solver_set_options(s, options, ierr)
    type(ilucg_solver), intent(inout) :: s
    character(len=*), intent(in) :: options
    integer, intent(out) :: ierr
    ierr = c_solver_set_options(s%handle, c_text(options))
  end subroutine ilucg_solver_set_options

  !> Sets the routine that watches each iteration.
  recursive subroutine ilucg_solver_set_monitor(s, monitor, ierr)
    type(ilucg_solver), intent(inout) :: s
    procedure(ilucg_monitor_fn) :: monitor
    integer, intent(out) :: ierr
    type(monitor_box) :: box
    box%routine => monitor
    if (.not. fits_pointer(size(transfer(box, [c_null_ptr])), ierr)) return
    ierr = c_solver_set_monitor(s%handle, c_funloc(call_monitor), transfer(box, c_null_ptr))
  end subroutine ilucg_solver_set_monitor

  recursive subroutine ilucg_solver_clear_monitor(s, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: ierr
    ierr = c_solver_set_monitor(s%handle, c_null_funptr, c_null_ptr)
  end subroutine ilucg_solver_clear_monitor

  !> Sets the routine that adds inner products over all processes.
  recursive subroutine ilucg_solver_set_sum(s, sum, ierr)
    type(ilucg_solver), intent(inout) :: s
    procedure(ilucg_sum_fn) :: sum
    integer, intent(out) :: ierr
    type(sum_box) :: box
    box%routine => sum
    if (.not. fits_pointer(size(transfer(box, [c_null_ptr])), ierr)) return
    ierr = c_solver_set_sum(s%handle, c_funloc(call_sum), transfer(box, c_null_ptr))
  end subroutine ilucg_solver_set_sum

  recursive subroutine ilucg_solver_clear_sum(s, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: ierr
    ierr = c_solver_set_sum(s%handle, c_null_funptr, c_null_ptr)
  end subroutine ilucg_solver_clear_sum

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_f64(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_f64

  recursive subroutine solver_set_diagonal_n_other_f64(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_solver_set_diagonal_n_f64(s, as_default(n), diagonal, ierr)
  end subroutine solver_set_diagonal_n_other_f64

  recursive subroutine solver_set_diagonal_1d_f64(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f64(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_1d_f64

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_2d_f64(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, *), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_2d_f64

  recursive subroutine solver_set_diagonal_2d_f64(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f64(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_2d_f64

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_3d_f64(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, 1, *), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_3d_f64

  recursive subroutine solver_set_diagonal_3d_f64(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :, :), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f64(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_3d_f64

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_f32(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal_f32(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_f32

  recursive subroutine solver_set_diagonal_n_other_f32(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_solver_set_diagonal_n_f32(s, as_default(n), diagonal, ierr)
  end subroutine solver_set_diagonal_n_other_f32

  recursive subroutine solver_set_diagonal_1d_f32(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f32(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_1d_f32

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_2d_f32(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, *), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal_f32(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_2d_f32

  recursive subroutine solver_set_diagonal_2d_f32(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f32(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_2d_f32

  !> Copies in the diagonal of the operator, for callbacks and reverse communication.
  recursive subroutine ilucg_solver_set_diagonal_n_3d_f32(s, n, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, 1, *), target, intent(in) :: diagonal
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_solver_set_diagonal_f32(s%handle, long(n), c_loc(diagonal))
  end subroutine ilucg_solver_set_diagonal_n_3d_f32

  recursive subroutine solver_set_diagonal_3d_f32(s, diagonal, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :, :), intent(in) :: diagonal
    integer, intent(out) :: ierr
    call ilucg_solver_set_diagonal_n_f32(s, size(diagonal), diagonal, ierr)
  end subroutine solver_set_diagonal_3d_f32

  recursive subroutine ilucg_solver_clear_diagonal(s, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: ierr
    ierr = c_solver_set_diagonal(s%handle, long(0), c_null_ptr)
  end subroutine ilucg_solver_clear_diagonal

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_f64(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_f64

  recursive subroutine solve_n_other_f64(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(*), intent(in) :: b
    real(c_double), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_solve_n_f64(s, a, as_default(n), b, x, ierr, precond)
  end subroutine solve_n_other_f64

  recursive subroutine solve_1d_f64(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(:), intent(in) :: b
    real(c_double), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_solve_n_f64(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_1d_f64

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_2d_f64(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(1, *), target, intent(in) :: b
    real(c_double), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_2d_f64

  recursive subroutine solve_2d_f64(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(:, :), intent(in) :: b
    real(c_double), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(b)), extents_of(shape(x))], ierr)) return
    call ilucg_solve_n_f64(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_2d_f64

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_3d_f64(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(1, 1, *), target, intent(in) :: b
    real(c_double), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_3d_f64

  recursive subroutine solve_3d_f64(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_double), dimension(:, :, :), intent(in) :: b
    real(c_double), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(b)), extents_of(shape(x))], ierr)) return
    call ilucg_solve_n_f64(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_3d_f64

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_f32(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve_f32(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_f32

  recursive subroutine solve_n_other_f32(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(*), intent(in) :: b
    real(c_float), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_solve_n_f32(s, a, as_default(n), b, x, ierr, precond)
  end subroutine solve_n_other_f32

  recursive subroutine solve_1d_f32(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(:), intent(in) :: b
    real(c_float), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_solve_n_f32(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_1d_f32

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_2d_f32(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(1, *), target, intent(in) :: b
    real(c_float), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve_f32(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_2d_f32

  recursive subroutine solve_2d_f32(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(:, :), intent(in) :: b
    real(c_float), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(b)), extents_of(shape(x))], ierr)) return
    call ilucg_solve_n_f32(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_2d_f32

  !> Solves A x = b, starting from x. Without precond the solver builds its own, and keeps it fresh.
  recursive subroutine ilucg_solve_n_3d_f32(s, a, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(1, 1, *), target, intent(in) :: b
    real(c_float), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_solve_f32(s%handle, a%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_solve_n_3d_f32

  recursive subroutine solve_3d_f32(s, a, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    type(ilucg_matrix), intent(in) :: a
    real(c_float), dimension(:, :, :), intent(in) :: b
    real(c_float), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. same_shape(a%shape, [extents_of(shape(b)), extents_of(shape(x))], ierr)) return
    call ilucg_solve_n_f32(s, a, size(b), b, x, ierr, precond)
  end subroutine solve_3d_f32

  !> A count from the latest attempt: 'iterations', 'products' and so on.
  recursive subroutine get_i32(s, name, value, ierr)
    type(ilucg_solver), intent(in) :: s
    character(len=*), intent(in) :: name
    integer(c_int32_t), intent(out) :: value
    integer, intent(out) :: ierr
    integer(c_int64_t), target :: found
    found = 0
    ierr = c_solver_get_int(s%handle, c_text(name), c_loc(found))
    value = int(min(found, int(huge(value), c_int64_t)), c_int32_t)
  end subroutine get_i32

  !> A count from the latest attempt: 'iterations', 'products' and so on.
  recursive subroutine get_i64(s, name, value, ierr)
    type(ilucg_solver), intent(in) :: s
    character(len=*), intent(in) :: name
    integer(c_int64_t), intent(out) :: value
    integer, intent(out) :: ierr
    integer(c_int64_t), target :: found
    found = 0
    ierr = c_solver_get_int(s%handle, c_text(name), c_loc(found))
    value = int(min(found, int(huge(value), c_int64_t)), c_int64_t)
  end subroutine get_i64

  !> A norm from the latest attempt: 'relative_residual' and so on.
  recursive subroutine get_f64(s, name, value, ierr)
    type(ilucg_solver), intent(in) :: s
    character(len=*), intent(in) :: name
    real(c_double), intent(out) :: value
    integer, intent(out) :: ierr
    real(c_double), target :: found
    found = 0
    ierr = c_solver_get_real(s%handle, c_text(name), c_loc(found))
    value = real(min(found, real(huge(value), c_double)), c_double)
  end subroutine get_f64

  !> A norm from the latest attempt: 'relative_residual' and so on.
  recursive subroutine get_f32(s, name, value, ierr)
    type(ilucg_solver), intent(in) :: s
    character(len=*), intent(in) :: name
    real(c_float), intent(out) :: value
    integer, intent(out) :: ierr
    real(c_double), target :: found
    found = 0
    ierr = c_solver_get_real(s%handle, c_text(name), c_loc(found))
    value = real(min(found, real(huge(value), c_double)), c_float)
  end subroutine get_f32

  !> What the latest attempt used: 'method', 'precond', 'choice', 'probe' or 'simd'.
  recursive subroutine ilucg_solver_get_text(s, name, value, ierr)
    type(ilucg_solver), intent(in) :: s
    character(len=*), intent(in) :: name
    character(len=*), intent(out) :: value
    integer, intent(out) :: ierr
    character(len=256, kind=c_char) :: found
    found = c_null_char
    ierr = c_solver_get_text(s%handle, c_text(name), long(len(found)), found)
    value = found(:index(found, c_null_char) - 1)
  end subroutine ilucg_solver_get_text

  !> Forgets the retained state.
  recursive subroutine ilucg_solver_reset(s, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: ierr
    ierr = c_solver_reset(s%handle)
  end subroutine ilucg_solver_reset

  !> The retained state, for a restart file.
  recursive subroutine ilucg_solver_save_state(s, bytes, ierr)
    type(ilucg_solver), intent(in) :: s
    integer(c_signed_char), allocatable, intent(inout) :: bytes(:)
    integer, intent(out) :: ierr
    integer(c_signed_char), allocatable, target :: fresh(:)
    integer(c_int64_t), target :: length
    integer :: failure
    ierr = c_solver_save_state(s%handle, long(0), c_null_ptr, c_loc(length))
    if (ierr /= 0) return
    allocate (fresh(length), stat=failure)
    if (failure /= 0) then
      ierr = c_report_error(int(ILUCG_ERROR_MEMORY, c_int), c_text('ilucg_mod: out of memory for the saved state'))
      return
    end if
    ierr = c_solver_save_state(s%handle, size(fresh, kind=c_int64_t), c_loc(fresh), c_loc(length))
    if (ierr == 0) call move_alloc(fresh, bytes)
  end subroutine ilucg_solver_save_state

  !> The same into an array at hand. With capacity 0 it gives only the size.
  recursive subroutine ilucg_solver_save_state_n(s, capacity, bytes, size, ierr)
    type(ilucg_solver), intent(in) :: s
    integer, intent(in) :: capacity
    integer(c_signed_char), intent(inout), target :: bytes(*)
    integer, intent(out) :: size
    integer, intent(out) :: ierr
    integer(c_int64_t), target :: length
    type(c_ptr) :: place
    length = 0
    place = c_null_ptr
    if (capacity /= 0) place = c_loc(bytes)
    ierr = c_solver_save_state(s%handle, long(capacity), place, c_loc(length))
    size = int(min(length, long(huge(size))))
  end subroutine ilucg_solver_save_state_n

  !> Replaces the retained state by a saved one.
  recursive subroutine ilucg_solver_load_state(s, bytes, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer(c_signed_char), intent(in) :: bytes(:)
    integer, intent(out) :: ierr
    call load_bytes(s, size(bytes, kind=c_int64_t), bytes, ierr)
  end subroutine ilucg_solver_load_state

  recursive subroutine ilucg_solver_load_state_n(s, size, bytes, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(in) :: size
    integer(c_signed_char), intent(in) :: bytes(*)
    integer, intent(out) :: ierr
    call load_bytes(s, long(size), bytes, ierr)
  end subroutine ilucg_solver_load_state_n

  recursive subroutine load_bytes(s, length, bytes, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer(c_int64_t), intent(in) :: length
    integer(c_signed_char), intent(in), target :: bytes(*)
    integer, intent(out) :: ierr
    ierr = c_solver_load_state(s%handle, length, c_loc(bytes))
  end subroutine load_bytes

  !> Frees a solver and empties its handle.
  recursive subroutine ilucg_solver_destroy(s, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out), optional :: ierr
    call c_solver_destroy(s%handle)
    s = ilucg_solver()
    if (present(ierr)) ierr = 0
  end subroutine ilucg_solver_destroy

  ! ---- Reverse communication -----------------------------------------------------------------------------------------

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_f64(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_f64

  recursive subroutine rci_start_n_other_f64(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), intent(in) :: b
    real(c_double), dimension(*), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_rci_start_n_f64(s, as_default(n), b, x, ierr, precond)
  end subroutine rci_start_n_other_f64

  recursive subroutine rci_start_1d_f64(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:), intent(in) :: b
    real(c_double), dimension(:), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f64(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_1d_f64

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_2d_f64(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, *), target, intent(in) :: b
    real(c_double), dimension(1, *), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_2d_f64

  recursive subroutine rci_start_2d_f64(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :), intent(in) :: b
    real(c_double), dimension(:, :), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f64(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_2d_f64

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_3d_f64(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, 1, *), target, intent(in) :: b
    real(c_double), dimension(1, 1, *), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_3d_f64

  recursive subroutine rci_start_3d_f64(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :, :), intent(in) :: b
    real(c_double), dimension(:, :, :), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f64(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_3d_f64

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_f32(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start_f32(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_f32

  recursive subroutine rci_start_n_other_f32(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), intent(in) :: b
    real(c_float), dimension(*), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_rci_start_n_f32(s, as_default(n), b, x, ierr, precond)
  end subroutine rci_start_n_other_f32

  recursive subroutine rci_start_1d_f32(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:), intent(in) :: b
    real(c_float), dimension(:), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f32(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_1d_f32

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_2d_f32(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, *), target, intent(in) :: b
    real(c_float), dimension(1, *), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start_f32(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_2d_f32

  recursive subroutine rci_start_2d_f32(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :), intent(in) :: b
    real(c_float), dimension(:, :), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f32(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_2d_f32

  !> Begins a solve in which the caller's loop computes the products.
  recursive subroutine ilucg_rci_start_n_3d_f32(s, n, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, 1, *), target, intent(in) :: b
    real(c_float), dimension(1, 1, *), target, intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(in) :: n
    if (.not. is_usable(precond, ierr)) return
    ierr = c_rci_start_f32(s%handle, handle_of(precond), long(n), c_loc(b), c_loc(x))
  end subroutine ilucg_rci_start_n_3d_f32

  recursive subroutine rci_start_3d_f32(s, b, x, ierr, precond)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :, :), intent(in) :: b
    real(c_float), dimension(:, :, :), intent(in) :: x
    integer, intent(out) :: ierr
    type(ilucg_precond), intent(in), optional :: precond
    if (.not. same_size([size(b), size(x)], ierr)) return
    call ilucg_rci_start_n_f32(s, size(b), b, x, ierr, precond)
  end subroutine rci_start_3d_f32

  !> Gives the next request, and points input and output at the library's buffers.
  recursive subroutine ilucg_rci_next(s, request, input, output, ierr)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: request
    real(c_double), pointer, intent(out) :: input(:), output(:)
    integer, intent(out) :: ierr
    integer(c_int32_t), target :: number
    integer(c_int64_t), target :: length
    type(c_ptr) :: from, to
    nullify (input, output)
    request = ILUCG_REQUEST_DONE
    ierr = c_rci_next(s%handle, c_loc(number), c_loc(length), from, to)
    if (ierr /= 0) return
    request = number
    if (request == ILUCG_REQUEST_DONE) return
    call c_f_pointer(from, input, [length])
    call c_f_pointer(to, output, [length])
  end subroutine ilucg_rci_next

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_f64(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_f64

  recursive subroutine rci_finish_n_other_f64(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_rci_finish_n_f64(s, as_default(n), x, ierr)
  end subroutine rci_finish_n_other_f64

  recursive subroutine rci_finish_1d_f64(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f64(s, size(x), x, ierr)
  end subroutine rci_finish_1d_f64

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_2d_f64(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_2d_f64

  recursive subroutine rci_finish_2d_f64(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f64(s, size(x), x, ierr)
  end subroutine rci_finish_2d_f64

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_3d_f64(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_3d_f64

  recursive subroutine rci_finish_3d_f64(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_double), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f64(s, size(x), x, ierr)
  end subroutine rci_finish_3d_f64

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_f32(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish_f32(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_f32

  recursive subroutine rci_finish_n_other_f32(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    integer(OTHER_SIZE), intent(in) :: n
    call ilucg_rci_finish_n_f32(s, as_default(n), x, ierr)
  end subroutine rci_finish_n_other_f32

  recursive subroutine rci_finish_1d_f32(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f32(s, size(x), x, ierr)
  end subroutine rci_finish_1d_f32

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_2d_f32(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish_f32(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_2d_f32

  recursive subroutine rci_finish_2d_f32(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f32(s, size(x), x, ierr)
  end subroutine rci_finish_2d_f32

  !> Writes x, and sets ierr as ilucg_solve would.
  recursive subroutine ilucg_rci_finish_n_3d_f32(s, n, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    integer, intent(in) :: n
    ierr = c_rci_finish_f32(s%handle, long(n), c_loc(x))
  end subroutine ilucg_rci_finish_n_3d_f32

  recursive subroutine rci_finish_3d_f32(s, x, ierr)
    type(ilucg_solver), intent(inout) :: s
    real(c_float), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    call ilucg_rci_finish_n_f32(s, size(x), x, ierr)
  end subroutine rci_finish_3d_f32

  ! ---- One call ------------------------------------------------------------------------------------------------------

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_f64(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_f64

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_solve_five_point_n_f64(n1, n2, center, lower1, upper1, lower2, upper2, b, x, ierr,&
      & options, iterations, solver, layout)
    integer, intent(in) :: n1, n2
    real(c_double), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_double), dimension(*), intent(in) :: b
    real(c_double), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    call ilucg_solve_stencil_n_f64(n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine ilucg_solve_five_point_n_f64

  recursive subroutine drive_stencil_1d_f64(center, lower1, upper1, b, x, ierr, options, iterations, solver, layout)
    real(c_double), dimension(:), intent(in) :: center, lower1, upper1
    real(c_double), dimension(:), intent(in) :: b
    real(c_double), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(b), size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f64(n(1), n(2), n(3), center, lower1, upper1, absent_f64, absent_f64, absent_f64,&
        & absent_f64, b, x, ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_1d_f64

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_2d_f64(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_double), dimension(1, *), target, intent(in) :: b
    real(c_double), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_2d_f64

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_solve_five_point_n_2d_f64(n1, n2, center, lower1, upper1, lower2, upper2, b, x, ierr,&
      & options, iterations, solver, layout)
    integer, intent(in) :: n1, n2
    real(c_double), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_double), dimension(1, *), intent(in) :: b
    real(c_double), dimension(1, *), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    call ilucg_solve_stencil_n_f64(n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f64, absent_f64, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine ilucg_solve_five_point_n_2d_f64

  recursive subroutine drive_stencil_2d_f64(center, lower1, upper1, lower2, upper2, b, x, ierr, options, iterations,&
      & solver, layout)
    real(c_double), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_double), dimension(:, :), intent(in) :: b
    real(c_double), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(b),&
        & size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f64(n(1), n(2), n(3), center, lower1, upper1, lower2, upper2, absent_f64, absent_f64,&
        & b, x, ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_2d_f64

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_3d_f64(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_double), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_double), dimension(1, 1, *), target, intent(in) :: b
    real(c_double), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_3d_f64

  recursive subroutine drive_stencil_3d_f64(center, lower1, upper1, lower2, upper2, lower3, upper3, b, x, ierr,&
      & options, iterations, solver, layout)
    real(c_double), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_double), dimension(:, :, :), intent(in) :: b
    real(c_double), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3)),&
        & extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2),&
        & size(lower3), size(upper3), size(b), size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f64(n(1), n(2), n(3), center, lower1, upper1, lower2, upper2, lower3, upper3, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_3d_f64

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i32_f64(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE, c_loc(b),&
          & c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i32_f64

  recursive subroutine drive_csr_i32_f64(row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), dimension(:), intent(in) :: b
    real(c_double), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    if (present(iterations)) iterations = 0
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. holds(size(row_start) == size(x) + 1, 'row_start must be one longer than b and x', ierr)) return
    if (.not. hold_entries(int(row_start(size(row_start):), c_int64_t), [size(columns), size(values)], ierr)) return
    call drive_csr_n_i32_f64(size(x), row_start, columns, values, b, x, ierr, options, iterations, solver)
  end subroutine drive_csr_i32_f64

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i64_f64_s32(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr_i64(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE,&
          & c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i64_f64_s32

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i64_f64(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_double), intent(in), target :: values(*)
    real(c_double), dimension(*), target, intent(in) :: b
    real(c_double), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr_i64(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE,&
          & c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i64_f64

  recursive subroutine drive_csr_i64_f64(row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), dimension(:), intent(in) :: b
    real(c_double), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    if (present(iterations)) iterations = 0
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. holds(size(row_start) == size(x) + 1, 'row_start must be one longer than b and x', ierr)) return
    if (.not. hold_entries(int(row_start(size(row_start):), c_int64_t), [size(columns), size(values)], ierr)) return
    call drive_csr_n_i64_f64(long(size(x)), row_start, columns, values, b, x, ierr, options, iterations, solver)
  end subroutine drive_csr_i64_f64

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_f32(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3, upper3,&
      & b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(*), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil_f32(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_f32

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_solve_five_point_n_f32(n1, n2, center, lower1, upper1, lower2, upper2, b, x, ierr,&
      & options, iterations, solver, layout)
    integer, intent(in) :: n1, n2
    real(c_float), dimension(*), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_float), dimension(*), intent(in) :: b
    real(c_float), dimension(*), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    call ilucg_solve_stencil_n_f32(n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine ilucg_solve_five_point_n_f32

  recursive subroutine drive_stencil_1d_f32(center, lower1, upper1, b, x, ierr, options, iterations, solver, layout)
    real(c_float), dimension(:), intent(in) :: center, lower1, upper1
    real(c_float), dimension(:), intent(in) :: b
    real(c_float), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(b), size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f32(n(1), n(2), n(3), center, lower1, upper1, absent_f32, absent_f32, absent_f32,&
        & absent_f32, b, x, ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_1d_f32

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_2d_f32(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_float), dimension(1, *), target, intent(in) :: b
    real(c_float), dimension(1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil_f32(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_2d_f32

  !> The same on n1 x n2 cells, with five arrays.
  recursive subroutine ilucg_solve_five_point_n_2d_f32(n1, n2, center, lower1, upper1, lower2, upper2, b, x, ierr,&
      & options, iterations, solver, layout)
    integer, intent(in) :: n1, n2
    real(c_float), dimension(1, *), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_float), dimension(1, *), intent(in) :: b
    real(c_float), dimension(1, *), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    call ilucg_solve_stencil_n_f32(n1, n2, 1, center, lower1, upper1, lower2, upper2, absent_f32, absent_f32, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine ilucg_solve_five_point_n_2d_f32

  recursive subroutine drive_stencil_2d_f32(center, lower1, upper1, lower2, upper2, b, x, ierr, options, iterations,&
      & solver, layout)
    real(c_float), dimension(:, :), intent(in) :: center, lower1, upper1, lower2, upper2
    real(c_float), dimension(:, :), intent(in) :: b
    real(c_float), dimension(:, :), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2), size(b),&
        & size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f32(n(1), n(2), n(3), center, lower1, upper1, lower2, upper2, absent_f32, absent_f32,&
        & b, x, ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_2d_f32

  !> Solves a stencil system in one call. Pass a solver, even an empty one, to keep its state between calls.
  recursive subroutine ilucg_solve_stencil_n_3d_f32(n1, n2, n3, center, lower1, upper1, lower2, upper2, lower3,&
      & upper3, b, x, ierr, options, iterations, solver, layout)
    integer, intent(in) :: n1, n2, n3
    real(c_float), dimension(1, 1, *), intent(in), target :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_float), dimension(1, 1, *), target, intent(in) :: b
    real(c_float), dimension(1, 1, *), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_stencil_f32(s%handle, long(n1), long(n2), long(n3), c_loc(center), c_loc(lower1), c_loc(upper1),&
          & or_null(c_loc(lower2)), or_null(c_loc(upper2)), or_null(c_loc(lower3)), or_null(c_loc(upper3)),&
          & c_text(layout), c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine ilucg_solve_stencil_n_3d_f32

  recursive subroutine drive_stencil_3d_f32(center, lower1, upper1, lower2, upper2, lower3, upper3, b, x, ierr,&
      & options, iterations, solver, layout)
    real(c_float), dimension(:, :, :), intent(in) :: center, lower1, upper1, lower2, upper2, lower3, upper3
    real(c_float), dimension(:, :, :), intent(in) :: b
    real(c_float), dimension(:, :, :), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    character(len=*), intent(in), optional :: layout
    integer :: n(3)
    if (present(iterations)) iterations = 0
    if (.not. same_shape(extents_of(shape(center)), [extents_of(shape(lower1)), extents_of(shape(upper1)),&
        & extents_of(shape(lower2)), extents_of(shape(upper2)), extents_of(shape(lower3)), extents_of(shape(upper3)),&
        & extents_of(shape(b)), extents_of(shape(x))], ierr)) then
      return
    end if
    call find_cells(shape(center), [size(center), size(lower1), size(upper1), size(lower2), size(upper2),&
        & size(lower3), size(upper3), size(b), size(x)], n, ierr, layout)
    if (ierr /= 0) return
    call ilucg_solve_stencil_n_f32(n(1), n(2), n(3), center, lower1, upper1, lower2, upper2, lower3, upper3, b, x,&
        & ierr, options, iterations, solver, layout)
  end subroutine drive_stencil_3d_f32

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i32_f32(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer, intent(in) :: n
    integer(c_int32_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr_f32(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE,&
          & c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i32_f32

  recursive subroutine drive_csr_i32_f32(row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:)
    real(c_float), dimension(:), intent(in) :: b
    real(c_float), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    if (present(iterations)) iterations = 0
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. holds(size(row_start) == size(x) + 1, 'row_start must be one longer than b and x', ierr)) return
    if (.not. hold_entries(int(row_start(size(row_start):), c_int64_t), [size(columns), size(values)], ierr)) return
    call drive_csr_n_i32_f32(size(x), row_start, columns, values, b, x, ierr, options, iterations, solver)
  end subroutine drive_csr_i32_f32

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i64_f32_s32(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int32_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr_i64_f32(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE,&
          & c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i64_f32_s32

  !> Solves a system in compressed rows in one call.
  recursive subroutine drive_csr_n_i64_f32(n, row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), target :: row_start(*), columns(*)
    real(c_float), intent(in), target :: values(*)
    real(c_float), dimension(*), target, intent(in) :: b
    real(c_float), dimension(*), target, intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    type(ilucg_solver) :: s
    call open_driver(s, ierr, options, solver)
    if (ierr == 0) then
      ierr = c_solve_csr_i64_f32(s%handle, int(n, c_int64_t), c_loc(row_start), c_loc(columns), c_loc(values), ONE,&
          & c_loc(b), c_loc(x))
    end if
    call close_driver(s, ierr, iterations, solver)
  end subroutine drive_csr_n_i64_f32

  recursive subroutine drive_csr_i64_f32(row_start, columns, values, b, x, ierr, options, iterations, solver)
    integer(c_int64_t), intent(in) :: row_start(:), columns(:)
    real(c_float), intent(in) :: values(:)
    real(c_float), dimension(:), intent(in) :: b
    real(c_float), dimension(:), intent(inout) :: x
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    if (present(iterations)) iterations = 0
    if (.not. same_size([size(b), size(x)], ierr)) return
    if (.not. holds(size(row_start) == size(x) + 1, 'row_start must be one longer than b and x', ierr)) return
    if (.not. hold_entries(int(row_start(size(row_start):), c_int64_t), [size(columns), size(values)], ierr)) return
    call drive_csr_n_i64_f32(long(size(x)), row_start, columns, values, b, x, ierr, options, iterations, solver)
  end subroutine drive_csr_i64_f32

  recursive subroutine open_driver(s, ierr, options, solver)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(out) :: ierr
    character(len=*), intent(in), optional :: options
    type(ilucg_solver), intent(inout), optional :: solver
    if (present(solver)) s = solver
    if (c_associated(s%handle)) then
      ierr = c_solver_set_options(s%handle, c_text(options))
    else
      ierr = c_solver_create(s%handle, c_text(options))
    end if
  end subroutine open_driver

  recursive subroutine close_driver(s, ierr, iterations, solver)
    type(ilucg_solver), intent(inout) :: s
    integer, intent(in) :: ierr
    integer, intent(out), optional :: iterations
    type(ilucg_solver), intent(inout), optional :: solver
    integer(c_int64_t) :: count
    integer :: ignored
    count = 0
    if (ierr >= 0 .and. present(iterations)) call get_i64(s, 'iterations', count, ignored)
    if (present(iterations)) iterations = int(count)
    if (present(solver)) then
      solver = s
    else
      call ilucg_solver_destroy(s)
    end if
  end subroutine close_driver

  ! ---- Text ----------------------------------------------------------------------------------------------------------

  pure integer function text_length(text)
    type(c_ptr), intent(in) :: text
    text_length = int(c_strlen(text))
  end function text_length

  !> The cause and place of this thread's last nonzero status, and what to try.
  function ilucg_last_error() result(message)
    character(len=text_length(c_last_error())) :: message
    call copy_text(c_last_error(), message)
  end function ilucg_last_error

  !> The library's version, such as '1.2.3'.
  function ilucg_version() result(version)
    character(len=text_length(c_version())) :: version
    call copy_text(c_version(), version)
  end function ilucg_version

  recursive subroutine copy_text(from, to)
    type(c_ptr), intent(in) :: from
    character(len=*), intent(out) :: to
    type(c_ptr) :: ignored
    to = ''
    ignored = c_memcpy(to, from, int(min(len(to), text_length(from)), c_size_t))
  end subroutine copy_text

  !> The keys of a layout for the declared extents and the ghosts ahead of the box. Append any others with //.
  !> Its length is fixed, since gfortran keeps a deferred one in static memory, where threads would share it.
  recursive pure function ilucg_layout(extents, ghosts) result(layout)
    integer, intent(in), optional :: extents(:), ghosts(:)
    character(len=160) :: layout
    integer :: length
    layout = ''
    length = 0
    if (present(extents)) call append_key(' extents=', extents, layout, length)
    if (present(ghosts)) call append_key(' ghosts=', ghosts, layout, length)
    layout = layout(2:)
  end function ilucg_layout

  !> Such as ' extents=52x52'. An internal WRITE would take longer than a small solve.
  recursive pure subroutine append_key(key, numbers, text, length)
    character(len=*), intent(in) :: key
    integer, intent(in) :: numbers(:)
    character(len=*), intent(inout) :: text
    integer, intent(inout) :: length
    character(len=24) :: digits
    integer :: at, first, rest
    call append(key, text, length)
    do at = 1, size(numbers)
      if (at > 1) call append('x', text, length)
      if (numbers(at) < 0) call append('-', text, length)
      rest = numbers(at)
      do first = len(digits), 1, -1
        digits(first:first) = achar(iachar('0') + abs(mod(rest, 10)))
        rest = rest/10
        if (rest == 0) exit
      end do
      call append(digits(first:), text, length)
    end do
  end subroutine append_key

  !> Only a list of more than three numbers can outrun the text, and the library refuses that.
  recursive pure subroutine append(piece, text, length)
    character(len=*), intent(in) :: piece
    character(len=*), intent(inout) :: text
    integer, intent(inout) :: length
    text(length + 1:min(length + len(piece), len(text))) = piece
    length = min(length + len(piece), len(text))
  end subroutine append

  !> A C string; an absent text gives an empty one.
  recursive pure function c_text(text) result(letters)
    character(len=*), intent(in), optional :: text
    character(kind=c_char), allocatable :: letters(:)
    integer :: i, length
    length = 0
    if (present(text)) length = len_trim(text)
    allocate (letters(length + 1))
    do i = 1, length
      letters(i) = text(i:i)
    end do
    letters(length + 1) = c_null_char
  end function c_text

  ! ---- Checks that only Fortran can make -----------------------------------------------------------------------------

  elemental integer(c_int64_t) function long(n)
    integer, intent(in) :: n
    long = int(n, c_int64_t)
  end function long

  !> An array's address, or NULL for a stand-in. C refuses that if the layout reaches along its axis.
  recursive type(c_ptr) function or_null(address)
    type(c_ptr), intent(in) :: address
    or_null = address
    if (c_associated(address, c_loc(absent_f64))) or_null = c_null_ptr
    if (c_associated(address, c_loc(absent_f32))) or_null = c_null_ptr
  end function or_null

  !> Sets ierr and the last error by a condition, and returns it.
  recursive logical function holds(condition, complaint, ierr)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: complaint
    integer, intent(out) :: ierr
    holds = condition
    ierr = 0
    if (.not. holds) ierr = c_report_error(int(ILUCG_ERROR_ARGUMENT, c_int), c_text('ilucg_mod: '//complaint))
  end function holds

  recursive logical function same_size(sizes, ierr)
    integer, intent(in) :: sizes(:)
    integer, intent(out) :: ierr
    same_size = holds(all(sizes == sizes(1)), 'the arrays differ in size', ierr)
  end function same_size

  !> The extents above 1, and then ones. Those beyond the third count with it.
  recursive pure function extents_of(declared) result(extents)
    integer, intent(in) :: declared(:)
    integer :: extents(3)
    integer :: at, axis
    extents = 1
    axis = 0
    do at = 1, size(declared)
      if (declared(at) == 1) cycle
      axis = min(axis + 1, 3)
      extents(axis) = extents(axis)*declared(at)
    end do
  end function extents_of

  !> Whether no other array, each given by its three extents, has the grid's size and axes in another shape.
  recursive logical function same_shape(grid, others, ierr)
    integer, intent(in) :: grid(3), others(:)
    integer, intent(out) :: ierr
    integer :: at
    same_shape = .true.
    do at = 1, size(others), 3
      if (product(others(at:at + 2)) == product(grid) .and. count(others(at:at + 2) /= 1) == count(grid /= 1)) then
        same_shape = same_shape .and. all(others(at:at + 2) == grid)
      end if
    end do
    same_shape = holds(same_shape, 'an array has the size of the grid, but its axes in another shape', ierr)
  end function same_shape

  !> Whether all of the shapes that are listed one after another are the `wanted` one.
  recursive logical function have_shape(wanted, shapes, ierr)
    integer, intent(in) :: wanted(:), shapes(:)
    integer, intent(out) :: ierr
    integer :: at
    have_shape = holds(all(shapes == [(wanted, at = 1, size(shapes)/size(wanted))]), &
        'an array has not the shape of the blocks and the grid', ierr)
  end function have_shape

  !> Whether arrays of these sizes hold the entries that the last start of compressed storage counts.
  recursive logical function hold_entries(last_start, sizes, ierr)
    integer(c_int64_t), intent(in) :: last_start(:)
    integer, intent(in) :: sizes(:)
    integer, intent(out) :: ierr
    hold_entries = holds(all(last_start - 1 <= minval(sizes)), &
        'the last start counts more entries than the index and value arrays hold', ierr)
  end function hold_entries

  recursive logical function fit_matrix(a, sizes, ierr)
    type(ilucg_matrix), intent(in) :: a
    integer, intent(in) :: sizes(:)
    integer, intent(out) :: ierr
    integer :: n
    call ilucg_matrix_order(a, n, ierr)
    fit_matrix = ierr == 0
    if (fit_matrix) fit_matrix = holds(all(sizes == n), &
        'an array has not the size that the matrix was created with', ierr)
    if (fit_matrix) fit_matrix = holds(size(sizes) >= a%arrays, &
        'the matrix was created from more arrays than these', ierr)
  end function fit_matrix

  !> An empty handle would reach C as NULL, and be taken for no preconditioner.
  recursive logical function is_usable(precond, ierr)
    type(ilucg_precond), intent(in), optional :: precond
    integer, intent(out) :: ierr
    is_usable = holds(present(precond) .eqv. c_associated(handle_of(precond)), &
        'the preconditioner handle is empty', ierr)
  end function is_usable

  type(c_ptr) function handle_of(precond)
    type(ilucg_precond), intent(in), optional :: precond
    handle_of = c_null_ptr
    if (present(precond)) handle_of = precond%handle
  end function handle_of

  recursive logical function fits_pointer(pointers, ierr)
    integer, intent(in) :: pointers
    integer, intent(out) :: ierr
    fits_pointer = holds(pointers == 1, 'this compiler''s procedure pointers are too wide to serve as callbacks', ierr)
  end function fits_pointer

  !> The box inside arrays of the declared shape, whose sizes must agree.
  recursive subroutine find_cells(declared, sizes, cells, ierr, layout)
    integer, intent(in) :: declared(:), sizes(:)
    integer, intent(out) :: cells(3), ierr
    character(len=*), intent(in), optional :: layout
    integer(c_int64_t), target :: outer(3), inner(3)
    outer = 1
    inner = 0
    outer(:size(declared)) = declared
    if (.not. present(layout)) inner = outer
    if (same_size(sizes, ierr)) then
      if (present(layout)) ierr = c_layout_cells(c_loc(outer), c_text(layout), c_loc(inner))
    end if
    cells = int(inner)
  end subroutine find_cells

  !> A size that does not fit becomes -1, which every routine refuses.
  pure recursive integer function as_default(n)
    integer(OTHER_SIZE), intent(in) :: n
    as_default = -1
    if (n >= 0 .and. int(n, c_int64_t) <= long(huge(0))) as_default = int(n)
  end function as_default

  ! ---- What C calls, to reach a Fortran callback ---------------------------------------------------------------------

  recursive integer(c_int) function call_plain(context, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: y(n)
    ! Volatile, or the store ahead of an intent(out) argument would be dropped.
    integer(c_int32_t), volatile :: ierr
    type(products), pointer :: held
    call c_f_pointer(context, held)
    ierr = 0
    call held%plain(int(n, c_int32_t), x, y, ierr)
    call_plain = ierr
  end function call_plain

  recursive integer(c_int) function call_transposed(context, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: y(n)
    ! Volatile, or the store ahead of an intent(out) argument would be dropped.
    integer(c_int32_t), volatile :: ierr
    type(products), pointer :: held
    call c_f_pointer(context, held)
    ierr = 0
    call held%transposed(int(n, c_int32_t), x, y, ierr)
    call_transposed = ierr
  end function call_transposed

  recursive integer(c_int) function call_precond(context, mode, n, x, y) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int32_t), value :: mode
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: y(n)
    ! Volatile, or the store ahead of an intent(out) argument would be dropped.
    integer(c_int32_t), volatile :: ierr
    type(precond_box) :: box
    box = transfer(context, box)
    ierr = 0
    call box%routine(mode, int(n, c_int32_t), x, y, ierr)
    call_precond = ierr
  end function call_precond

  recursive integer(c_int) function call_monitor(context, iteration, residual) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: iteration
    real(c_double), value :: residual
    ! Volatile, or the store ahead of an intent(out) argument would be dropped.
    integer(c_int32_t), volatile :: ierr
    type(monitor_box) :: box
    box = transfer(context, box)
    ierr = 0
    call box%routine(int(iteration, c_int32_t), residual, ierr)
    call_monitor = ierr
  end function call_monitor

  recursive integer(c_int) function call_sum(context, count, values) bind(c, name='')
    type(c_ptr), value :: context
    integer(c_int64_t), value :: count
    real(c_double), intent(inout) :: values(count)
    ! Volatile, or the store ahead of an intent(out) argument would be dropped.
    integer(c_int32_t), volatile :: ierr
    type(sum_box) :: box
    box = transfer(context, box)
    ierr = 0
    call box%routine(int(count, c_int32_t), values, ierr)
    call_sum = ierr
  end function call_sum

end module ilucg_mod
