! A ktexact adapter in Fortran. The protocol is in docs/adapters.md.
!
!     gfortran -O2 -o adapter adapter.f90
!     ktexact audit ./adapter --output report
!
! The code under test is the usual recurrence in the degree for normalised Legendre functions. Its seed
! sin(theta)^m underflows while the function is still of order one: the audit finds from which degree.
! Put your own code in its place.
program adapter
    use, intrinsic :: iso_fortran_env, only: input_unit, output_unit, dp => real64
    implicit none
    character(len=1000) :: line
    character(len=32) :: request
    integer :: status, degree
    real(dp) :: x

    do
        read (input_unit, '(a)', iostat=status) line
        if (status /= 0) exit
        read (line, *) request
        select case (request)
        case ('hello')
            write (output_unit, '(a)') 'name recurrence in Fortran', 'offers legendre', &
                'for legendre convention unit', 'ready'
        case ('legendre')
            read (line, *) request, degree, x
            write (output_unit, '(a)') 'real'
            write (output_unit, '(es25.16e3)') legendre(degree, x)
            write (output_unit, '(a)') 'end'
        case default
            write (output_unit, '(a)') 'unsupported '//trim(request)
        end select
        flush (output_unit) ! without this the answer stays in the buffer, and looks like a hang
    end do

contains

    ! The orders 0 to `degree`, each with a square that integrates to 1, and the Condon-Shortley phase.
    function legendre(degree, x) result(values)
        integer, intent(in) :: degree
        real(dp), intent(in) :: x
        real(dp) :: values(0:degree), seed, before, next, a, last_a
        integer :: l, m

        seed = sqrt(0.5_dp)
        do m = 0, degree
            if (m > 0) seed = -seed*sqrt((1 - x)*(1 + x)*(2*m + 1)/(2*m))
            values(m) = seed
            before = 0
            last_a = 1
            do l = m + 1, degree
                a = sqrt(real(4*l*l - 1, dp)/(l*l - m*m))
                next = a*(x*values(m) - before/last_a)
                before = values(m)
                values(m) = next
                last_a = a
            end do
        end do
    end function legendre

end program adapter
