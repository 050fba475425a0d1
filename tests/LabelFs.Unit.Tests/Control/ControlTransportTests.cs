using System.Text;
using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using Microsoft.Win32.SafeHandles;
using Mono.Unix.Native;

namespace LabelFs.Unit.Tests;

public sealed class ControlTransportTests : IDisposable
{
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(60);

    private readonly DirectoryInfo _directory = Directory.CreateTempSubdirectory("labelfs-control");
    private readonly TaskCompletionSource _gone = new();
    private readonly ControlServer _server;

    public ControlTransportTests()
    {
        _server = new ControlServer(SocketPath);
        _server.Map(PolicyMessages.Show, (peer, _) => new PolicyText($"{peer.Uid} {peer.Gid} {peer.Pid} {string.Join('+', peer.Files.Select(RandomAccess.GetLength))}"));
        _server.Map(PolicyMessages.Check, (_, request) => request.Toml switch
        {
            "bad" => throw new InputException("it is bad"),
            "refuse" => throw new ControlException(ControlFailure.Refused, "it is refused"),
            "crash" => throw new InvalidOperationException("it crashed"),
            _ => new PolicyResult(true),
        });
        _server.MapStream(LabelMessages.Set, (peer, request, send) =>
        {
            peer.Gone.Register(() => _gone.TrySetResult());
            for (int i = 0; i < 3 || request.Recursive; i++)
            {
                send(new RelabelUpdate(i, 0, 0));
            }
        });
        _server.Start();
    }

    private string SocketPath => Path.Join(_directory.FullName, "test.sock");

    public void Dispose()
    {
        _server.Dispose();
        _directory.Delete(recursive: true);
    }

    [Fact]
    public void IdentityAndDescriptorsComeFromTheKernel()
    {
        string path = Path.Join(_directory.FullName, "file");
        File.WriteAllText(path, "12345");
        using SafeFileHandle file = File.OpenHandle(path);
        using ControlClient client = Connect();
        string who = $"{Syscall.geteuid()} {Syscall.getegid()} {Environment.ProcessId}";

        Assert.Equal($"{who} 5+5", client.Call(PolicyMessages.Show, NoFields.Value, file, file).Toml);
        Assert.Equal($"{who} ", client.Call(PolicyMessages.Show, NoFields.Value).Toml);
    }

    [Theory]
    [InlineData("bad", ControlFailure.BadInput, "it is bad")]
    [InlineData("refuse", ControlFailure.Refused, "it is refused")]
    [InlineData("crash", ControlFailure.Failed, "it crashed")]
    public void AFailureKeepsItsKindAndTheConnection(string text, ControlFailure kind, string message)
    {
        using ControlClient client = Connect();
        var error = Assert.Throws<ControlException>(() => client.Call(PolicyMessages.Check, new PolicyText(text)));
        Assert.Equal((kind, message), (error.Kind, error.Message));
        Assert.True(client.Call(PolicyMessages.Check, new PolicyText(new string('x', 1 << 20))).Changed);
    }

    [Fact]
    public async Task AClientThatStopsReadingStallsNobodyAndItsEndIsNoticed()
    {
        using (UnixSocket stalled = UnixSocket.Connect(SocketPath))
        {
            stalled.TrySend(Request("label set", """{"label":"x","recursive":true}"""));
            Assert.True(stalled.WaitReadable(60_000));
            using ControlClient client = Connect();
            Assert.NotEmpty(client.Call(PolicyMessages.Show, NoFields.Value).Toml);
            Assert.False(_gone.Task.IsCompleted);
        }
        await _gone.Task.WaitAsync(s_patience);
    }

    [Fact]
    public void StreamsArriveInOrder()
    {
        using ControlClient client = Connect();
        var seen = new List<long>();
        client.Stream(LabelMessages.Set, new RelabelRequest("x"), update => seen.Add(update.Changed));
        Assert.Equal([0, 1, 2], seen);
    }

    [Fact]
    public void ConnectionsPerUserAreLimited()
    {
        List<ControlClient> clients = [.. Enumerable.Range(0, ControlLimits.ConnectionsPerUser + 1).Select(_ => Connect())];
        Assert.Contains("connections", Assert.Throws<ControlException>(() => clients[^1].Call(PolicyMessages.Show, NoFields.Value)).Message);
        Assert.NotEmpty(clients[^2].Call(PolicyMessages.Show, NoFields.Value).Toml);
        clients.ForEach(client => client.Dispose());
    }

    [Fact]
    public void MessagesPastALimitAreRefused()
    {
        using SafeFileHandle file = File.OpenHandle("/dev/null");
        byte[] valid = Request("policy check", """{"toml":""}""");
        string Nested(int depth) => $$"""{"toml":"","x":{{new string('[', depth - 1)}}{{new string(']', depth - 1)}}}""";

        Assert.Contains("4 MiB", Answer([.. valid[..6], 1, 0, 0x40, 0]));
        Assert.Contains("versions 9 and 1", Answer([.. valid[..3], 9, .. valid[4..]]));
        Assert.Contains("16 descriptors", Answer(valid, [.. Enumerable.Repeat(file, ControlLimits.Files + 1)]));
        Assert.Contains("changed", Answer(valid, [.. Enumerable.Repeat(file, ControlLimits.Files)]));
        Assert.Contains("depth", Answer(Request("policy check", Nested(ControlLimits.Nesting + 1))));
        Assert.Contains("changed", Answer(Request("policy check", Nested(ControlLimits.Nesting))));
        Assert.Contains("malformed", Answer(Request("policy check", """{"toml":null}""")));
        Assert.Contains("malformed", Answer(Request("policy check", "{}")));
        Assert.Contains("does not know", Answer(Request("nonsense", "{}")));
    }

    [Fact]
    public void GeneratedMalformedMessagesAreAnsweredAndTheServerGoesOn()
    {
        var random = new Random(20);
        byte[] valid = Request("label set", """{"label":"secret:hr","fixed":true,"ceiling":null,"reason":"\u00e9"}""");
        int refused = 0;
        for (int round = 0; round < 1000; round++)
        {
            byte[] message = [.. valid];
            for (int edits = random.Next(1, 4); edits > 0; edits--)
            {
                message[random.Next(message.Length)] = (byte)random.Next(256);
            }
            using UnixSocket socket = UnixSocket.Connect(SocketPath);
            bool complete = message[5] + (long)BitConverter.ToUInt32(message, 6) <= valid.Length - 10;
            socket.TrySend(complete ? message : message.AsSpan(0, random.Next(message.Length)));
            if (complete && ReadFrame(socket) is { Kind: FrameKind.Error } error)
            {
                Assert.True(error.Body[0] == (byte)ControlFailure.BadInput || message[3] != FrameChannel.Version, Encoding.UTF8.GetString(error.Body));
                refused++;
            }
        }
        Assert.InRange(refused, 500, 1000);
        Assert.Contains("changed", Answer(valid));
    }

    [Fact]
    public void AServerOfAnotherUserIsNotTrusted() =>
        Assert.Contains("not a LabelFs daemon", Assert.Throws<ControlException>(() => ControlClient.Connect(SocketPath, Syscall.geteuid() + 1)).Message);

    [Fact]
    public void AStoppingServerLeavesItsSuccessorsSocket()
    {
        using (var successor = new ControlServer(SocketPath))
        {
            successor.Start();
            _server.Dispose();
            Assert.Contains("does not know", Answer(Request("policy show", "{}")));
        }
        Assert.False(File.Exists(SocketPath));
    }

    private static byte[] Request(string name, string json) => FrameChannel.Encode(new Frame(FrameKind.Request, name, Encoding.UTF8.GetBytes(json)));

    private static Frame ReadFrame(UnixSocket socket)
    {
        Assert.True(socket.WaitReadable(60_000));
        return Assert.IsType<Frame>(new FrameChannel(socket, 1 << 20, 0, s_patience).Read([]));
    }

    private string Answer(byte[] message, params ReadOnlySpan<SafeFileHandle> files)
    {
        using UnixSocket socket = UnixSocket.Connect(SocketPath);
        socket.TrySend(message, files);
        return Encoding.UTF8.GetString(ReadFrame(socket).Body);
    }

    private ControlClient Connect() => ControlClient.Connect(SocketPath, Syscall.geteuid());
}
