/* A ktexact adapter in C. The protocol is in docs/adapters.md.
 *
 *     cc -O2 -o adapter adapter.c -lm
 *     ktexact audit ./adapter --output report
 *     pytest --ktexact-adapter ./adapter
 *
 * The code under test is Wigner's sum of factorials, as textbooks print it. Its terms cancel, so it
 * loses a digit every three or four degrees: the audit finds where. Put your own code in its place.
 */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double factorial(int n) { return tgamma(n + 1.0); }

/* <l a| exp(-i beta J_y) |l b> */
static double wigner_d(int l, int a, int b, double beta)
{
    double sum = 0, c = cos(beta / 2), s = sin(beta / 2);
    for (int k = b > a ? b - a : 0; k <= l + b && k <= l - a; k++)
        sum += ((a - b + k) % 2 ? -1 : 1) * pow(c, 2 * l + b - a - 2 * k) * pow(s, a - b + 2 * k)
            / (factorial(l + b - k) * factorial(k) * factorial(a - b + k) * factorial(l - a - k));
    return sum * sqrt(factorial(l + a) * factorial(l - a)) * sqrt(factorial(l + b) * factorial(l - b));
}

static void expect(int ok)
{
    if (!ok) {
        fputs("adapter: cannot read the request\n", stderr);
        exit(1);
    }
}

static void answer_wigner_d(void)
{
    int l;
    double beta;
    expect(scanf("%d %lf", &l, &beta) == 2);
    puts("real");
    for (int a = -l; a <= l; a++)
        for (int b = -l; b <= l; b++)
            printf("%.17g\n", wigner_d(l, a, b, beta));
    puts("end");
}

static void answer_rotate(void)
{
    int lmax, count;
    double alpha, beta, gamma, re, im;
    char word[8];
    expect(scanf("%d %lf %lf %lf complex %d", &lmax, &alpha, &beta, &gamma, &count) == 5);
    double complex *in = malloc(count * sizeof *in); /* C_lm is at l * l + l + m */
    expect(in != NULL);
    for (int i = 0; i < count; i++) {
        expect(scanf("%lf %lf", &re, &im) == 2);
        in[i] = re + im * I;
    }
    expect(scanf("%7s", word) == 1 && !strcmp(word, "end"));

    puts("complex");
    for (int l = 0; l <= lmax; l++)
        for (int a = -l; a <= l; a++) {
            double complex out = 0;
            for (int b = -l; b <= l; b++)
                out += cexp(-I * (a * alpha + b * gamma)) * wigner_d(l, a, b, beta) * in[l * l + l + b];
            printf("%.17g %.17g\n", creal(out), cimag(out));
        }
    puts("end");
    free(in);
}

int main(void)
{
    char request[32];
    while (scanf("%31s", request) == 1) {
        if (!strcmp(request, "hello")) {
            int protocol;
            expect(scanf("%d", &protocol) == 1 && protocol == 1);
            puts("name factorial sum\nversion 1.0\noffers wigner_d 48\noffers rotate 48\nready");
        } else if (!strcmp(request, "wigner_d"))
            answer_wigner_d();
        else if (!strcmp(request, "rotate"))
            answer_rotate();
        else
            expect(0);
        fflush(stdout); /* without this the answer stays in the buffer, and looks like a hang */
    }
    return 0;
}
