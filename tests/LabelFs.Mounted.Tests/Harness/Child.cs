using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace LabelFs.Mounted.Tests;

/// <summary>A process in a session of its own. Every wait has a time-out, and disposing kills what is left of it.</summary>
public sealed class Child : IDisposable
{
    public static readonly TimeSpan DefaultTimeout = TimeSpan.FromSeconds(60);

    private readonly Process process;
    private readonly string command;
    private readonly Func<string> context;
    private readonly Capture output;
    private readonly Capture error;

    /// <param name="arguments">The program and its arguments.</param>
    /// <param name="context">Added to failure messages.</param>
    public Child(IReadOnlyList<string> arguments, Func<string> context = null)
    {
        // The working directory is never on a mount: starting the process would then block this one.
        var start = new ProcessStartInfo("/usr/bin/setsid", arguments)
        {
            WorkingDirectory = "/",
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardInputEncoding = new UTF8Encoding(false),
        };
        start.Environment.Clear();
        start.Environment["PATH"] = "/usr/sbin:/usr/bin:/sbin:/bin";
        start.Environment["LC_ALL"] = "C.UTF-8";
        start.Environment["DOTNET_ROOT"] = Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "../../.."));
        start.Environment["DOTNET_EnableDiagnostics"] = "0";
        command = string.Join(' ', arguments);
        this.context = context ?? (() => "");
        process = Process.Start(start);
        output = new Capture(process.StandardOutput);
        error = new Capture(process.StandardError);
    }

    public int Pid => process.Id;

    public bool HasExited => process.HasExited;

    public string ErrorSoFar => error.Text;

    /// <summary>Runs a program as root, outside any volume.</summary>
    public static Outcome Run(params string[] arguments)
    {
        using var child = new Child(arguments);
        return child.Wait();
    }

    public void Write(string text) => process.StandardInput.Write(text);

    public string ReadLine(TimeSpan? timeout = null) =>
        output.TakeLine(timeout ?? DefaultTimeout) ?? throw new TimeoutException($"No line came from: {command}\n{error.Text}{context()}");

    /// <summary>Sends the rest of the input and waits for the process and its output to end.</summary>
    public Outcome Wait(string input = "", TimeSpan? timeout = null)
    {
        new Thread(() => Finish(input)) { IsBackground = true }.Start();
        var limit = timeout ?? DefaultTimeout;
        if (!process.WaitForExit(limit) || !output.WaitForEnd(limit) || !error.WaitForEnd(limit))
        {
            throw new TimeoutException($"Timed out: {command}\n{output.Text}{error.Text}{context()}");
        }

        return new Outcome(process.ExitCode, output.Text, error.Text, command + context());
    }

    public void Signal(int signal) => Assert.Equal(0, Kill(Pid, signal));

    public void Dispose()
    {
        if (!process.HasExited || !output.WaitForEnd(TimeSpan.Zero) || !error.WaitForEnd(TimeSpan.Zero))
        {
            _ = Kill(-Pid, 9);
            process.Kill();
            process.WaitForExit(TimeSpan.FromSeconds(5));
        }

        Finish("");
    }

    private void Finish(string input)
    {
        try
        {
            using var stream = process.StandardInput;
            if (input.Length > 0)
            {
                stream.Write(input);
            }
        }
        catch (Exception e) when (e is IOException or ObjectDisposedException)
        {
            // The process need not read its input.
        }
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int Kill(int pid, int signal);

    // A thread of its own, because tests block the thread pool.
    private sealed class Capture
    {
        private readonly StringBuilder text = new();
        private bool ended;

        public Capture(StreamReader reader) => new Thread(() => Pump(reader)) { IsBackground = true }.Start();

        public string Text
        {
            get
            {
                lock (text)
                {
                    return text.ToString();
                }
            }
        }

        public bool WaitForEnd(TimeSpan timeout) => WaitUntil(() => ended, timeout);

        public string TakeLine(TimeSpan timeout)
        {
            WaitUntil(() => ended || text.ToString().Contains('\n'), timeout);
            lock (text)
            {
                var length = text.ToString().IndexOf('\n');
                var line = length < 0 ? null : text.ToString(0, length);
                text.Remove(0, length + 1);
                return line;
            }
        }

        private bool WaitUntil(Func<bool> condition, TimeSpan timeout)
        {
            var clock = Stopwatch.StartNew();
            lock (text)
            {
                while (!condition())
                {
                    var left = timeout - clock.Elapsed;
                    if (left <= TimeSpan.Zero)
                    {
                        return false;
                    }

                    Monitor.Wait(text, left);
                }

                return true;
            }
        }

        private void Pump(StreamReader reader)
        {
            using var owned = reader;
            var decoder = Encoding.UTF8.GetDecoder();
            var bytes = new byte[16384];
            var characters = new char[bytes.Length + 4];
            while (!ended)
            {
                var count = reader.BaseStream.Read(bytes);
                lock (text)
                {
                    text.Append(characters, 0, decoder.GetChars(bytes, 0, count, characters, 0, flush: count == 0));
                    ended = count == 0;
                    Monitor.PulseAll(text);
                }
            }
        }
    }
}
