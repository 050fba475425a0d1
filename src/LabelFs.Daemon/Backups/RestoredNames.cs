using LabelFs.Control;
using LabelFs.Formats;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The steps of a restore that touch the volume's tree. Call each inside <see cref="CommandCall.Locked(Action)"/>.</summary>
internal sealed class RestoredNames(CommandCall call)
{
    private readonly Volume _volume = call.Volume;
    private readonly NodeTable _nodes = call.Volume.Nodes;
    private Privilege _recorded = Privilege.Operator;

    /// <param name="merged">Held: the directory that has the name already, where the entry is one too.</param>
    public bool IsTaken(Node directory, ArchiveEntry entry, out Node? merged)
    {
        merged = null;
        call.Require(BackupRules.Enter(call.Subject, directory.Target), directory);
        if (_nodes.Resolve(directory, NameOf(entry), out _) is not { } node)
        {
            return false;
        }
        try
        {
            bool merges = entry.Kind == EntryKind.Directory;
            call.Require(merges ? BackupRules.Merge(call.Subject, node.Target, entry.Owner) : NameRules.Claim(call.Subject, node.Target), directory);
            merged = merges ? node : null;
            merged?.Holds += 1;
            return true;
        }
        finally
        {
            _nodes.Release(node);
        }
    }

    /// <summary>Gives a finished object its row, and then its name. A directory comes back held.</summary>
    public (Node? Directory, Label Label) Publish(StagedObject staged, Node directory, ArchiveEntry entry, Protection archived)
    {
        Protection protection = Admit(BackupRules.Restore(call.Subject, directory.AsParent, archived), directory).Result!;
        VolumeStore store = _volume.Store;
        BytePath name = NameOf(entry);
        ObjectId id = store.NewId();
        store.Tags.Write(staged.Place, id).Check("writing its id");
        Place place = _nodes.Tree.At(directory, name);
        ReadOnlyMemory<byte> path = _nodes.PathOf(directory, name);

        // Recovery treats this as it does a deletion: the row goes unless the path holds its object.
        store.Intents.Deleting(id, path.Span);
        try
        {
            using (Sidecar.Transaction transaction = store.Sidecar.Begin())
            {
                store.Objects.Save(id, protection);
                _volume.Recorder.Created(call.Caller, directory, id, path, protection);
                transaction.Commit();
            }
            if (staged.MoveTo(place) is var error and not Errno.None)
            {
                store.Intents.Deleted(id);
                error.Check("giving it its name");
            }
        }
        finally
        {
            store.Intents.Cancel();
        }
        Announce(directory, name);
        Node? made = entry.Kind == EntryKind.Directory ? _nodes.Resolve(directory, name, out _) : null;
        made?.Holds += 1;
        return (made, protection.Label);
    }

    /// <summary>The first name may have been restored by an earlier run, so it is looked up, and must still be that file.</summary>
    public void Link(Node target, Node directory, ArchiveEntry entry)
    {
        Node? source = Find(target, entry.LinkTarget, out FileStatus status);
        try
        {
            if (source is null || source.IsDirectory || source.Owner != entry.Owner || status.Modified.Seconds != entry.Modified.Seconds)
            {
                throw new ControlException(ControlFailure.Failed, $"it is another name of /{FileText.Escape(entry.LinkTarget)}, which is missing or has changed");
            }
            if ((source.HasSetId || status.Kind is FileKind.BlockDevice or FileKind.CharacterDevice) && !BackupRules.HandlesRootPowers(call.Subject))
            {
                throw new ControlException(ControlFailure.Refused, "only root may restore a name for a set-id file or a device");
            }
            Admit(BackupRules.Link(call.Subject, source.Target, directory.AsParent), directory);
            using (Sidecar.Transaction transaction = _volume.Store.Sidecar.Begin())
            {
                _volume.Store.Objects.BindToInode(source.ObjectId, source.Inode);
                transaction.Commit();
            }
            _nodes.Tree.Locate(source).LinkAs(_nodes.Tree.At(directory, NameOf(entry))).Check("linking it");
            Daemon.Link.Add(directory, NameOf(entry), source);
            Announce(directory, NameOf(entry));
            Refresh(source);
        }
        finally
        {
            _nodes.Release(source);
        }
    }

    /// <summary>Makes the top of an empty volume like the archive's top, and says whether it did.</summary>
    public bool Dress(Node top, ArchiveEntry entry, Protection archived)
    {
        Decision decision = BackupRules.Restore(call.Subject, top.Target, archived with
        {
            Acd = archived.Acd ?? top.Protection.Acd,
            Integrity = archived.Integrity.Join(top.Protection.Integrity),
        });
        if (!decision.Allowed || !BackupRules.MayDress(call.Subject, top.Target) || top.Pending is not null || !IsEmpty(_nodes.Tree.Open(top)))
        {
            return false;
        }
        call.Check(_volume.Enforcer.Admit(call.Caller, top, decision.Result == top.Protection ? decision with { Result = null } : decision));
        EntryTranslation.Apply(_nodes.Tree.Locate(top), entry, BackupRules.HandlesRootPowers(call.Subject));
        top.HasDefaultAcl = null;
        _nodes.Tree.Status(top);
        Refresh(top);
        return true;
    }

    /// <param name="made">Null for a directory that was there before, which keeps its own times.</param>
    public void Leave(Node directory, ArchiveEntry? made)
    {
        try
        {
            if (made is not null)
            {
                _ = EntryTranslation.SetTimes(_nodes.Tree.Locate(directory), made);
                Refresh(directory);
            }
        }
        catch (ErrnoException error) when (NodeWalk.IsGone(error))
        {
            // Somebody has deleted it since.
        }
        finally
        {
            directory.Holds--;
            _nodes.Release(directory);
        }
    }

    private static BytePath NameOf(ArchiveEntry entry) => BytePath.Copy(entry.Path.AsSpan(Array.LastIndexOf(entry.Path, (byte)'/') + 1));

    private static bool IsEmpty(Descriptor directory)
    {
        Span<byte> buffer = stackalloc byte[1024];
        directory.Seek(0, 0, out _).Check("listing a directory");
        directory.ReadEntries(buffer, out int length).Check("listing a directory");
        for (var entries = new DirectoryEntries(buffer[..length]); entries.MoveNext();)
        {
            if (!entries.Name.IsDots)
            {
                return false;
            }
        }
        return true;
    }

    // Each privilege is recorded once, not for every object.
    private Decision Admit(Decision decision, Node directory)
    {
        call.Enforce(decision.Allowed ? decision with { Result = null, Privilege = decision.Privilege & ~_recorded } : decision, directory);
        _recorded |= decision.Privilege;
        return decision;
    }

    // Only through directories that the caller may see, so never through a symlink.
    private Node? Find(Node start, ReadOnlySpan<byte> path, out FileStatus status)
    {
        status = default;
        Node? node = start;
        foreach (Range part in path.Split((byte)'/'))
        {
            Node above = node;
            node = above.IsDirectory ? _nodes.Resolve(above, BytePath.Copy(path[part]), out status) : null;
            if (node is null || !BackupRules.Enter(call.Subject, node.Target).Allowed)
            {
                _nodes.Release(node ?? above);
                return null;
            }
        }
        return node;
    }

    private void Announce(Node directory, BytePath name)
    {
        if (directory.Lookups > 0)
        {
            _volume.Cache.Appeared(directory, name);
        }
        Refresh(directory);
    }

    private void Refresh(Node node)
    {
        if (node.Lookups > 0)
        {
            _volume.Channel.InvalidateAttributes(node.Id);
        }
    }
}
