using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LabelFs.Fuse;

namespace LabelFs.Unit.Tests;

public sealed class RequestReaderTests
{
    private static readonly int HeaderSize = Unsafe.SizeOf<RequestHeader>();

    // Each returns how many bytes it took.
    private static readonly Step[] Steps =
    [
        Fixed<ForgetArguments>, Fixed<BatchArguments>, Fixed<MakeNodeArguments>, Fixed<MakeDirectoryArguments>, Fixed<RenameArguments>,
        Fixed<OpenArguments>, Fixed<CreateArguments>, Fixed<SyncArguments>, Fixed<GetXattrArguments>, Fixed<LockArguments>,
        Fixed<AllocateArguments>, Fixed<SeekArguments>, Fixed<CopyArguments>, Fixed<SetAttributesArguments>,
        (ref reader) => reader.ReadText().Terminated.Length,
        Name, Name, Name,
        (ref reader) => Unsafe.SizeOf<TransferArguments>() + reader.ReadBytes(reader.Read<TransferArguments>().Size).Length,
        (ref reader) =>
        {
            uint size = reader.Read<SetXattrArguments>().Size;
            return Unsafe.SizeOf<SetXattrArguments>() + reader.ReadText().Terminated.Length + reader.ReadBytes(size).Length;
        },
    ];

    private delegate int Step(ref RequestReader reader);

    [Fact]
    public void AMalformedRequestIsRefusedAndNothingPastItsEndIsRead()
    {
        using var request = new FuseRequest();
        var random = new Random(1);
        int refused = 0;
        const int Rounds = 3000;
        for (int round = 0; round < Rounds; round++)
        {
            // The buffer still holds earlier, longer requests, as a worker's does.
            int length = random.Next(random.OneOf(60, 300)), taken = HeaderSize;
            random.GetItems<byte>([0, 0, 0, 0, 1, 255, (byte)'.', (byte)'.', (byte)'/', (byte)'a'], request.Input[..length]);
            try
            {
                request.Accept(length);
                RequestReader body = request.Body;
                for (int steps = random.Next(1, 4); steps > 0; steps--)
                {
                    taken += random.OneOf(Steps)(ref body);
                }
                Assert.InRange(taken, HeaderSize, length);
            }
            catch (InvalidDataException)
            {
                refused++;
            }
        }
        Assert.InRange(refused, Rounds / 10, Rounds * 9 / 10);
    }

    [Theory]
    [InlineData("\0")]
    [InlineData(".\0")]
    [InlineData("..\0")]
    [InlineData("a/b\0")]
    [InlineData("unended")]
    public void ANameThatCouldLeadElsewhereIsRefused(string name) =>
        Assert.Throws<InvalidDataException>(() => new RequestReader(System.Text.Encoding.ASCII.GetBytes(name)).ReadName().IsEmpty);

    [Fact]
    public void ARenameIsReadPartByPart()
    {
        var arguments = new RenameArguments(new NodeId(7), RenameModes.Exchange, 0);
        var reader = new RequestReader((byte[])[.. MemoryMarshal.AsBytes([arguments]), .. "...\0"u8, 0xFF, 0]);
        Assert.Equal(arguments, reader.Read<RenameArguments>());
        Assert.Equal("..."u8, reader.ReadName().Bytes);
        Assert.Equal([0xFF], reader.ReadName().Bytes.ToArray());
    }

    private static int Fixed<T>(ref RequestReader reader)
        where T : unmanaged
    {
        reader.Read<T>();
        return Unsafe.SizeOf<T>();
    }

    private static int Name(ref RequestReader reader)
    {
        ReadOnlySpan<byte> name = reader.ReadName().Bytes;
        Assert.False(name is [] or [(byte)'.'] or [(byte)'.', (byte)'.'] || name.ContainsAny((byte)'/', (byte)0));
        return name.Length + 1;
    }
}
