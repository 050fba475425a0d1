namespace LabelFs.Linux;

/// <summary>Standard output or error. Unlike Console it starts no thread, loads no terminfo and reports a broken pipe.</summary>
public sealed class StandardStream : Stream
{
    private readonly int _fd;

    private StandardStream(int fd) => _fd = fd;

    public static StandardStream Output { get; } = new(1);

    public static StandardStream Error { get; } = new(2);

    public bool IsTerminal => TerminalCalls.isatty(_fd) == 1;

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            Errno error = Libc.Result(Libc.write(_fd, buffer, buffer.Length), out int written);
            buffer = buffer[written..];
            if (error == Errno.EAGAIN)
            {
                WaitUntilWritable();
            }
            else if (error != Errno.EINTR)
            {
                error.Check("writing the output");
            }
        }
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    private unsafe void WaitUntilWritable()
    {
        const int PollOut = 4;
        int* entry = stackalloc int[] { _fd, PollOut };
        _ = Libc.poll(entry, 1, -1);
    }
}
