namespace LabelFs.Policy;

/// <summary>
/// Carries chmod and setfacl over to an ACD. Only bits that differ from the view count as the user's wish, so neither
/// a finer mode nor an expiry is lost, and a bit that only the view had never becomes a right.
/// </summary>
internal sealed class PosixImport
{
    private readonly Dictionary<AcdWho, AcdEntry> _entries;
    private readonly Acd _old;
    private readonly long _now;

    private PosixImport(Acd old, long now) => (_old, _now, _entries) = (old, now, old.Entries.ToDictionary(entry => entry.Who));

    private Acd Result => _old.WithEntries(_entries.Values);

    public static IEnumerable<AcdEntry> Entries(PosixAcl acl, bool directory)
    {
        AcdEntry Entry(AcdWho who, uint bits) =>
            new(who, bits == 0 ? AcdModes.None : AcdModeTable.FromBits(bits, directory).WithUnguarded(directory));
        AcdEntry owner = Entry(AcdWho.Owner, acl.Owner);
        return
        [
            owner with { Modes = owner.Modes & ~AcdModes.ReadAcd },
            .. acl.Users.Select(user => Entry(AcdWho.User(user.Key), user.Value)),
            Entry(AcdWho.OwningGroup, acl.Group),
            .. acl.Groups.Select(group => Entry(AcdWho.Group(group.Key), group.Value)),
            Entry(AcdWho.Everyone, acl.Other),
            .. acl.Mask is uint mask ? [Entry(AcdWho.GroupMask, mask)] : Array.Empty<AcdEntry>(),
        ];
    }

    public static Acd Apply(Acd acd, PosixAcl wanted, long now) =>
        acd.IsReleased ? ApplyReleased(acd, wanted, now) : new PosixImport(acd, now).Apply(acd.ToPosix(now), wanted);

    // The change goes to the ACD that waits under the release. Taking a bit away shows a wish to close the file, and ends it.
    private static Acd ApplyReleased(Acd acd, PosixAcl wanted, long now)
    {
        Acd secure = acd.CopyFor(acd.IsDirectory);
        uint open = acd.ToPosix(now).Mode;
        var import = new PosixImport(secure.WithMode((secure.ToPosix(now).Mode | ~open) & wanted.Mode, now), now);
        import.ApplyNamed(PosixAcl.FromMode(0), wanted);
        return (open & ~wanted.Mode) == 0 && !wanted.IsExtended ? import.Result.Release() : import.Result;
    }

    private Acd Apply(PosixAcl shown, PosixAcl wanted)
    {
        ApplyNamed(shown, wanted);
        Change(AcdWho.Everyone, shown.Other, wanted.Other);
        if (!_entries.ContainsKey(AcdWho.OwningGroup) && (wanted.Group != wanted.Other || (wanted.Other & ~wanted.Mask) > 0))
        {
            _entries[AcdWho.OwningGroup] = SeparateOwningGroup();
            Change(AcdWho.OwningGroup, shown.Group, wanted.Group);
        }
        else if (_entries.ContainsKey(AcdWho.OwningGroup))
        {
            Change(AcdWho.OwningGroup, shown.Group, wanted.Group);
        }
        ApplyMask(shown, wanted);

        uint owner = Result.ToPosix(_now).Owner;
        if (owner != wanted.Owner)
        {
            _entries.TryAdd(AcdWho.Owner, new AcdEntry(AcdWho.Owner, AcdModeTable.FromBits(owner, _old.IsDirectory) | (_old.Everything(_now) & AcdModes.Lock)));
            Change(AcdWho.Owner, owner, wanted.Owner);
        }
        return Result;
    }

    private void ApplyNamed(PosixAcl shown, PosixAcl wanted)
    {
        foreach (AcdWho who in _entries.Keys.Where(who => who.IsNamed).ToArray())
        {
            if (Bits(shown, who) is not uint before)
            {
                continue;
            }
            if (Bits(wanted, who) is uint after)
            {
                Change(who, before, after);
            }
            else
            {
                _entries.Remove(who);
            }
        }
        foreach (AcdWho who in wanted.Users.Keys.Select(AcdWho.User).Concat(wanted.Groups.Keys.Select(AcdWho.Group)))
        {
            if (Bits(shown, who) is null)
            {
                _entries[who] = new AcdEntry(who, AcdModeTable.FromBits(Bits(wanted, who) ?? 0, _old.IsDirectory));
            }
        }
    }

    private void ApplyMask(PosixAcl shown, PosixAcl wanted)
    {
        if (wanted.Mask is not uint mask)
        {
            _entries.Remove(AcdWho.GroupMask);
        }
        else if (_entries.ContainsKey(AcdWho.GroupMask))
        {
            Change(AcdWho.GroupMask, shown.Mask ?? 0, mask);
        }
        else if (Result.ToPosix(_now).Mask != mask)
        {
            _entries[AcdWho.GroupMask] = new AcdEntry(AcdWho.GroupMask, AcdModeTable.FromBits(mask, _old.IsDirectory).WithUnguarded(_old.IsDirectory));
        }
    }

    // The owning group had the modes of @.@ and now needs its own entry. That entry is united with the named groups,
    // so it gets only what all of them have for good: a group that was denied stays denied.
    private AcdEntry SeparateOwningGroup()
    {
        AcdEntry everyone = _old.Find(AcdWho.Everyone) ?? new AcdEntry(AcdWho.Everyone, AcdModes.None);
        AcdModes modes = _entries.Values.Where(entry => entry.Who.IsGroup)
            .Aggregate(everyone.Modes, (common, entry) => common & entry.ModesAt(long.MaxValue));
        return everyone with { Who = AcdWho.OwningGroup, Modes = modes };
    }

    private void Change(AcdWho who, uint before, uint after)
    {
        if (before == after)
        {
            return;
        }
        AcdEntry entry = _entries.GetValueOrDefault(who) is { } live && !live.HasExpired(_now) ? live : new AcdEntry(who, AcdModes.None);
        AcdModes added = AcdModeTable.FromBits(after & ~before, _old.IsDirectory);
        AcdModes removed = AcdModeTable.FromBits(before & ~after, _old.IsDirectory);
        removed |= (removed & AcdModes.Write) != 0 ? AcdModes.Append : AcdModes.None;
        AcdModes modes = (entry.Modes & ~removed) | added;
        if (who == AcdWho.GroupMask)
        {
            // chmod 600 and back, or chmod g-w, must not cost the entries under the mask their L and RACD.
            modes |= entry.Modes == AcdModes.None ? modes.WithUnguarded(_old.IsDirectory) : entry.Modes.WithImplied() & AcdModes.Lock;
        }
        _entries[who] = entry with { Modes = after == 0 ? AcdModes.None : modes };
    }

    private static uint? Bits(PosixAcl acl, AcdWho who) =>
        (who.IsUser ? acl.Users.TryGetValue(who.Uid, out uint bits) : acl.Groups.TryGetValue(who.Gid, out bits)) ? bits : null;
}
