! The legacy routines, with no setting, against the same algorithms in plain Fortran. Each call has new values.
program relinked
  use, intrinsic :: iso_fortran_env, only: int64, wp => real64
  use plain, only: SAVED, columns, conjugate_gradients, craig, gmres, make_room, orthomin, product
  implicit none
  real(wp), parameter :: TOLERANCE = 1e-8_wp
  integer, parameter :: GRIDS(4, 9) = reshape([5, 29, 5, 1, 7, 6, 6, 4, 9, 29, 5, 1, 5, 52, 52, 1, 7, 14, 14, 14, &
      9, 52, 52, 1, 5, 512, 512, 1, 7, 64, 64, 64, 9, 512, 512, 1], [4, 9])
  ! allow(external-procedure)
  external :: dgmres, dsiccg, dsilus, dslucn, dslugm, dslui, dsluom, dsmv
  type(columns) :: a
  real(wp), allocatable :: first_values(:), b(:), x(:), image(:), rwork(:), rgwk(:)
  integer, allocatable :: iwork(:)
  integer :: grid, routine, only_routine, only_grid
  character(len=32) :: cell

  call read_argument(1, only_grid)
  call read_argument(2, only_routine)
  print '(/a/)', '### Relinked with no setting: the ratio to plain Fortran, with our iterations and theirs'
  print '(a)', '| Points | Unknowns | DSLUOM | DSLUGM | DSLUCN | DSICCG | DSILUS, DGMRES |', &
      '|---|---|---|---|---|---|---|'
  do grid = 1, size(GRIDS, 2)
    if (only_grid /= 0 .and. grid /= only_grid) cycle
    write (*, '(a, i0, a, i0, a)', advance='no') '| ', GRIDS(1, grid), ' | ', &
        GRIDS(2, grid)*GRIDS(3, grid)*GRIDS(4, grid), ' |'
    do routine = 1, 5
      if (only_routine /= 0 .and. routine /= only_routine) cycle
      call assemble(GRIDS(1, grid), GRIDS(2:, grid), routine == 4)
      call race()
      write (*, '(1x, a, a)', advance='no') trim(cell), ' |'
    end do
    print '()'
  end do

contains

  ! A row's or a column's number picks one of the table; 0 is all.
  subroutine read_argument(place, number)
    integer, intent(in) :: place
    integer, intent(out) :: number
    number = 0
    call get_command_argument(place, cell)
    if (cell /= '') read (cell, *) number
  end subroutine read_argument

  ! A time step of diffusion through uneven rock, with a drift unless it is to be symmetric.
  subroutine assemble(points, n, is_symmetric)
    integer, intent(in) :: points, n(3)
    logical, intent(in) :: is_symmetric
    integer :: j, k, near, step(3), here(3), other, count
    real(wp) :: conductance
    a = columns(n(1)*n(2)*n(3), is_symmetric, null(), null(), null())
    allocate (a%row(points*a%n), a%value(points*a%n), a%start(a%n + 1))
    count = 0
    do j = 1, a%n
      here = [mod(j - 1, n(1)), mod((j - 1)/n(1), n(2)), (j - 1)/(n(1)*n(2))]
      count = count + 1
      k = count
      a%start(j) = k
      a%row(k) = j
      a%value(k) = 0.1_wp
      do near = 0, 26
        step = [mod(near, 3), mod(near/3, 3), near/9] - 1
        if (near == 13 .or. sum(abs(step)) > merge(2, 1, points == 9) &
            .or. any(here + step < 0 .or. here + step >= n)) cycle
        other = j + step(1) + n(1)*(step(2) + n(2)*step(3))
        conductance = (1 + 0.5_wp*sin(0.1_wp*(j + other)))/sum(abs(step))**2
        if (.not. is_symmetric) conductance = conductance*(1 + 0.1_wp*step(1))
        a%value(k) = a%value(k) + conductance
        if (is_symmetric .and. other < j) cycle
        count = count + 1
        a%row(count) = other
        a%value(count) = -conductance
      end do
    end do
    a%start(a%n + 1) = count + 1
    a%row = a%row(:count)
    a%value = a%value(:count)
    first_values = a%value
    b = [(1 + cos(0.37_wp*j), j=1, a%n)]
    x = b
    image = b
    if (allocated(rwork)) deallocate (rwork, rgwk, iwork)
    allocate (rwork(2*count + 40*a%n + 200), rgwk(20*a%n + 200), iwork(3*count + 5*a%n + 50))
    call make_room(a)
  end subroutine assemble

  ! The two take turns, and the medians are compared.
  subroutine race()
    real(wp), allocatable :: times(:, :)
    integer(int64) :: start, finish
    integer :: round, side, steps(2)
    allocate (times(max(5, 600000/a%n), 2))
    do round = 1, size(times, 1)
      do side = 1, 2
        a%value = first_values*(1 + 0.01_wp*mod(round, 7))
        x = 0.1_wp*b
        call system_clock(start)
        if (side == 1) steps(side) = ours()
        if (side == 2) steps(side) = theirs()
        call system_clock(finish)
        times(round, side) = real(finish - start, wp)
        call product(a, x, image)
        ! The GMRES routines judge by M^-1 r.
        if (norm2(b - image) > merge(100, 2, routine == 2 .or. routine == 5)*TOLERANCE*norm2(b)) error stop 'not solved'
      end do
    end do
    write (cell, '(a, f4.2, a, i0, a, i0, a)') '**', median(times(:, 2))/median(times(:, 1)), '** (', steps(1), ', ', &
        steps(2), ')'
  end subroutine race

  real(wp) function median(values)
    real(wp), intent(in) :: values(:)
    integer :: at
    median = minval(values, [(2*count(values <= values(at)) > size(values), at=1, size(values))])
  end function median

  integer function theirs()
    select case (routine)
    case (1)
      theirs = orthomin(a, b, x, TOLERANCE)
    case (3)
      theirs = craig(a, b, x, TOLERANCE)
    case (4)
      theirs = conjugate_gradients(a, b, x, TOLERANCE)
    case default
      theirs = gmres(a, b, x, TOLERANCE)
    end select
  end function theirs

  integer function ours() result(steps)
    integer :: n, m, status, igwk(20), lower, upper
    real(wp) :: error
    n = a%n
    m = size(a%row)
    select case (routine)
    case (1)
      call dsluom(n, b, x, m, a%row, a%start, a%value, 0, SAVED, 1, TOLERANCE, 1000, steps, error, status, 0, rwork, &
          size(rwork), iwork, size(iwork))
    case (2)
      call dslugm(n, b, x, m, a%row, a%start, a%value, 0, SAVED, 2, TOLERANCE, 1000, steps, error, status, 0, rwork, &
          size(rwork), iwork, size(iwork))
    case (3)
      call dslucn(n, b, x, m, a%row, a%start, a%value, 0, 1, TOLERANCE, 1000, steps, error, status, 0, rwork, &
          size(rwork), iwork, size(iwork))
    case (4)
      call dsiccg(n, b, x, m, a%row, a%start, a%value, 1, 1, TOLERANCE, 1000, steps, error, status, 0, rwork, &
          size(rwork), iwork, size(iwork))
    case default
      ! Where DSLUI finds IL, JL, IU, JU, L, DINV and U.
      lower = (m - n)/2
      upper = lower
      iwork(:7) = [11, n + 12, n + 12 + lower, n + 12 + 2*lower, 1, 1 + lower, 1 + lower + n]
      call dsilus(n, m, a%row, a%start, a%value, 0, lower, iwork(iwork(1):), iwork(iwork(2):), rwork(iwork(5):), &
          rwork(iwork(6):), upper, iwork(iwork(3):), iwork(iwork(4):), rwork(iwork(7):), iwork(2*m + 20:), &
          iwork(2*m + 20 + n:))
      igwk(:5) = [SAVED, SAVED, 0, -1, 100]
      call dgmres(n, b, x, m, a%row, a%start, a%value, 0, dsmv, dslui, 2, TOLERANCE, 1000, steps, error, status, &
          0, b, b, rgwk, size(rgwk), igwk, size(igwk), rwork, iwork)
    end select
    if (status /= 0) error stop 'a routine failed'
  end function ours
end program relinked
