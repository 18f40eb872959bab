// The line protocol of docs/adapters.md, for requests that are a word and some numbers.
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

using Arguments = std::vector<double>;
using Answer = std::vector<std::complex<double>>;

// Throw this to decline a case.
struct Unsupported {
    const char *reason;
};

inline int serve(const std::string &greeting,
                 const std::map<std::string, std::function<Answer(const Arguments &)>> &operations)
{
    std::string line, operation, word;
    std::getline(std::cin, line);
    std::cout << greeting << "\nready" << std::endl;
    while (std::getline(std::cin, line)) {
        std::istringstream words(line);
        Arguments arguments;
        words >> operation;
        while (words >> word)
            arguments.push_back(std::strtod(word.c_str(), nullptr));
        try {
            const Answer answer = operations.at(operation)(arguments);
            std::printf("complex %zu\n", answer.size());
            for (const auto &z : answer)
                std::printf("%.17g %.17g\n", z.real(), z.imag());
            std::puts("end");
        } catch (const Unsupported &declined) {
            std::printf("unsupported %s\n", declined.reason);
        } catch (const std::exception &error) {
            std::printf("error %s\n", error.what());
        }
        std::fflush(stdout);
    }
    return 0;
}

// f at first, first + 1, ..., last.
template <class Function> Answer each(double first, double last, Function f)
{
    Answer answer;
    for (double k = first; k <= last; k++)
        answer.push_back(f(k));
    return answer;
}
