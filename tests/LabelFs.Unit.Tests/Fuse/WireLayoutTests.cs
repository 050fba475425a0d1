using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LabelFs.Fuse;
using LabelFs.Linux;

namespace LabelFs.Unit.Tests;

/// <summary>The expected sizes and bytes are those of linux/fuse.h.</summary>
public class WireLayoutTests
{
    [Fact]
    public void EveryStructureHasTheKernelsSize() => Assert.Equal(
        [40, 88, 40, 48, 56, 88, 128, 104, 16, 144, 80, 64],
        [
            Unsafe.SizeOf<RequestHeader>(), Unsafe.SizeOf<SetAttributesArguments>(), Unsafe.SizeOf<TransferArguments>(), Unsafe.SizeOf<LockArguments>(),
            Unsafe.SizeOf<CopyArguments>(), Unsafe.SizeOf<Attributes>(), Unsafe.SizeOf<EntryReply>(), Unsafe.SizeOf<AttributesReply>(),
            Unsafe.SizeOf<OpenReply>(), Unsafe.SizeOf<CreateReply>(), Unsafe.SizeOf<SpaceReply>(), Unsafe.SizeOf<InitReply>(),
        ]);

    [Fact]
    public void AReplyFollowsItsHeaderAndAnErrorHasNoBody()
    {
        using var request = new FuseRequest();
        MemoryMarshal.Write(request.Input, new RequestHeader(40, Opcode.Open, new RequestId(0x0102), new NodeId(2), 0, 0, 0, 0));
        request.Accept(40);
        request.Reply(new OpenReply(new HandleId(7), HandleModes.NoFlush | HandleModes.Passthrough, new BackingId(3)));

        Assert.Equal("20000000" + "00000000" + "0201000000000000" + "0700000000000000" + "A0000000" + "03000000", Convert.ToHexString(request.Finish(Errno.None)));
        Assert.Equal("10000000" + "F3FFFFFF" + "0201000000000000", Convert.ToHexString(request.Finish(Errno.EACCES)));
    }

    [Fact]
    public void AListedNameIsPaddedWithZerosAndNeverSplit()
    {
        var buffer = Enumerable.Repeat((byte)0xEE, 63).ToArray();
        var listing = new ListingWriter(buffer, plus: false);
        listing.Add(BytePath.Of("abc"), 5, FileKind.File, 9, default);

        Assert.Equal("0500000000000000" + "0900000000000000" + "03000000" + "08000000" + "6162630000000000", Convert.ToHexString(buffer, 0, listing.Length));
        Assert.False(listing.HasRoomFor(BytePath.Of("d")));
    }
}
