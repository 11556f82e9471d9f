! DSLUCN, DSLUOM and DSLUGM against SLATEC's iteration counts on public matrices, within 10 % or two.
! ILUCG_MATRICES names their folder. They are not part of this project, and without them this skips.
program counts
  use, intrinsic :: iso_fortran_env, only: real64
  use ilucg_mod, only: ilucg_matrix, ilucg_matrix_apply, ilucg_matrix_destroy, ilucg_matrix_order, ilucg_matrix_read, &
      ilucg_vector_read
  implicit none
  character(len=12), parameter :: names(8) = [character(len=12) :: 'sherman1.mtx', 'sherman5.mtx', 'orsirr_1.mtx', &
      'saylr1.rua', 'pores_1.mtx', 'steam1.mtx', 'watt_2.mtx', 'olm500.mtx']
  ! 0 where SLATEC fails.
  integer, parameter :: slatec(3, 8) = reshape([242, 55, 61, 119, 44, 57, 272, 60, 57, 53, 27, 20, 17, 10, 11, &
      4, 3, 4, 306, 0, 114, 0, 0, 40], [3, 8])
  ! allow(external-procedure)
  external :: dslucn, dsluom, dslugm
  character(len=500) :: folder
  integer, allocatable :: ia(:), ja(:)
  real(real64), allocatable :: values(:), b(:), x(:)
  real(real64) :: err, rwork(1)
  integer :: which, routine, n, nelt, iter, ierr, iwork(10), misses
  logical :: is_there

  call get_environment_variable('ILUCG_MATRICES', folder)
  if (folder == '') folder = '../shared/matrices'
  inquire (file=trim(folder)//'/'//names(1), exist=is_there)
  if (.not. is_there) stop 77
  misses = 0
  do which = 1, size(names)
    call load(trim(folder)//'/'//names(which))
    if (which == 1) call ilucg_vector_read(trim(folder)//'/sherman1_rhs1.mtx', b, ierr)
    do routine = 1, 3
      if (slatec(routine, which) == 0) cycle
      x = 0
      if (routine == 1) call dslucn(n, b, x, nelt, ia, ja, values, 0, 1, 1e-8_real64, 2000, iter, err, ierr, 0, &
          rwork, huge(n), iwork, huge(n))
      if (routine == 2) call dsluom(n, b, x, nelt, ia, ja, values, 0, 10, 1, 1e-8_real64, 2000, iter, err, ierr, 0, &
          rwork, huge(n), iwork, huge(n))
      if (routine == 3) call dslugm(n, b, x, nelt, ia, ja, values, 0, 20, 1, 1e-8_real64, 2000, iter, err, ierr, 0, &
          rwork, huge(n), iwork, huge(n))
      print '(a12, 4i6, es10.1)', names(which), routine, ierr, iter, slatec(routine, which), err
      if (ierr /= 0 .or. abs(iter - slatec(routine, which)) > max(2, slatec(routine, which) / 10)) misses = misses + 1
    end do
  end do
  if (misses > 0) error stop 1

contains

  ! Triad arrays, by way of a Matrix Market file of our own writing; and b = A times ones.
  subroutine load(path)
    use ilucg_mod, only: ilucg_matrix_write
    character(len=*), intent(in) :: path
    character(len=500) :: copy
    type(ilucg_matrix) :: a
    integer :: unit, e
    call get_command_argument(0, copy)
    call ilucg_matrix_read(a, path, ierr)
    if (ierr == 0) call ilucg_matrix_write(a, trim(copy)//'.mtx', ierr)
    if (ierr == 0) call ilucg_matrix_order(a, n, ierr)
    if (ierr /= 0) error stop 2
    open (newunit=unit, file=trim(copy)//'.mtx', action='readwrite')
    read (unit, *)
    read (unit, *) e, e, nelt
    if (allocated(ia)) deallocate (ia, ja, values, b, x)
    allocate (ia(nelt), ja(nelt), values(nelt), b(n), x(n))
    read (unit, *) (ia(e), ja(e), values(e), e = 1, nelt)
    close (unit, status='delete')
    x = 1
    call ilucg_matrix_apply(a, .false., x, b, ierr)
    call ilucg_matrix_destroy(a)
  end subroutine load
end program counts
